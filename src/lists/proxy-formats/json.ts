/** Finds the proxies in JSON: objects with a host and a port, or arrays of lines, at any depth. */
import { attempt } from '../../net/attempt.js';
import { invalid } from '../../net/proxy-error.js';
import { readPort, type Row } from './fields.js';
import { MAX_LINE_LENGTH } from './line.js';
import { findColumns, toRow } from './records.js';

const MAX_DEPTH = 8;
/** Texts under these keys are about the list, and not part of it. */
const ABOUT_THE_LIST = /error|message|detail|warning|source|link/i;

type Table = Readonly<Record<string, unknown>>;

const isObject = (value: unknown): value is Table => typeof value === 'object' && value !== null;

/** A provider's refusal may name a host too, such as its own. */
function isRefusal({ error, success, ok, status }: Table): boolean {
  return Boolean(error) || success === false || ok === false || /^(?:error|fail)/i.test(toCell(status));
}

/** What is cut here is too long for a line. */
function toCell(value: unknown): string {
  const texts = Array.isArray(value) ? value.filter((each) => typeof each === 'string').join() : value;
  return typeof texts === 'string' || typeof texts === 'number'
    ? String(texts).slice(0, MAX_LINE_LENGTH)
    : '';
}

/** The fields of an entry, with those of a login that is an object of its own. */
function fieldsOf(entry: Table): [string, unknown][] {
  return Object.entries(entry).flatMap(([key, value]): [string, unknown][] =>
    /^(?:auth\w*|credentials?|login)$/i.test(key) && isObject(value) ? Object.entries(value) : [[key, value]],
  );
}

/**
 * Gives nothing for a value that is no proxy, so that the caller can pause there.
 * @param key The one that the value is under, which may be a scheme: `{"socks5": […]}`.
 */
function* rowsIn(value: unknown, key: string, depth: number): Generator<Row | undefined> {
  yield undefined;
  if (!isObject(value) || depth > MAX_DEPTH || ABOUT_THE_LIST.test(key)) return;
  const type = /^(?:https?|socks\w*)$/i.test(key) ? key : '';
  if (Array.isArray(value) && value.some((each) => !isObject(each) && readPort(toCell(each)))) {
    // One proxy, with its parts in a row.
    const text = value.map((each) => `"${toCell(each).replaceAll('"', '""')}"`).join();
    if (value.some((each) => typeof each === 'string'))
      yield { line: 0, text, columns: { type, login: undefined } };
    return;
  }
  if (Array.isArray(value)) {
    for (const each of value as unknown[]) {
      if (typeof each === 'string') yield { line: 0, text: each.trim(), columns: { type, login: undefined } };
      else yield* rowsIn(each, key, depth + 1);
    }
    return;
  }
  const fields = fieldsOf(value).filter(([, each]) => !isObject(each) || toCell(each) !== '');
  const columns = findColumns(fields.map(([name]) => name));
  const row =
    columns &&
    toRow(
      0,
      columns,
      fields.map(([, each]) => toCell(each)),
    );
  // An answer may name the caller's address, or its own URL.
  if (row?.columns && !isRefusal(value) && (columns?.port !== -1 || /:\d/.test(row.text)))
    yield { ...row, columns: { ...row.columns, type: row.columns.type || type } };
  else for (const [name, each] of Object.entries(value)) yield* rowsIn(each, name, depth + 1);
}

/** The text from where its JSON starts, behind any comments or a fence of Markdown. */
export function jsonIn(text: string): string | undefined {
  const start = /^[ \t]*(?!#|\/\/|```)\S/m.exec(text)?.index ?? 0;
  const rest = text.slice(start).replace(/```\s{0,4}$/, '');
  return /^\s*(?:\{\s*["}]|\[\s*["{[\]])/.test(rest) ? rest : undefined;
}

/** Wherever it is. Outside an entry it may be that of the account, so it is sent to no proxy. */
export function hasPassword(json: string): boolean {
  return /(?:pass(?:w(?:or)?d)?|pwd)" ?: ?"[^"]/i.test(json);
}

/** Gives nothing for a syntax error, whose message would quote the text. */
const parse = (text: string): unknown => attempt((): unknown => JSON.parse(text));

/** Reads one document, or one on each line. */
export function readJson(text: string): () => Iterable<Row | undefined> {
  const document = parse(text);
  return function* () {
    let line = 0;
    for (const part of document === undefined ? text.matchAll(/\S.*/g) : [undefined]) {
      const value = part ? parse(part[0]) : document;
      if (value === undefined) throw invalid('it starts as JSON, but has a syntax error or is cut short');
      for (const row of rowsIn(value, '', 0)) yield row && { ...row, line: ++line };
    }
  };
}
