/**
 * The heads of HTTP/1.x messages. node:http fits a proxy port badly: it enforces no header timeout on a socket that it is
 * handed, its `upgrade` event swallows h2c request bodies, and its writer throws on values that its parser accepts.
 */
import { ProxyError } from '../net/proxy-error.js';
import { findStatusLine, repairFieldLines, repairStatusLine } from './http-repair.js';
import { isBlank, isToken, TOKEN, trimBlanks } from './http-syntax.js';
import type { Parsed } from './parser.js';

/** Text is latin1 throughout, so that every byte goes on as it came. */
export interface Field {
  readonly name: string;
  /** The name in lower case. */
  readonly key: string;
  readonly value: string;
}

export interface Head {
  /** HTTP/1.0, which knows neither chunks nor 1xx answers. */
  readonly http10: boolean;
  readonly fields: readonly Field[];
}

export interface RequestHead extends Head {
  readonly method: string;
  readonly target: string;
}

export interface ResponseHead extends Head {
  readonly status: number;
  readonly reason: string;
  /** It broke the grammar, and was read as Chromium reads it. */
  readonly repaired: boolean;
}

/** A message that cannot be read. `status` is what a client gets for sending it. */
export class HttpError extends ProxyError {
  constructor(
    message: string,
    readonly status = 400,
  ) {
    super('invalid', message, { side: 'client' });
  }
}

/** The bytes do not even start like a request. */
export class OtherProtocol extends HttpError {}

export const MAX_HEAD_BYTES = 64 * 1024;

/** Only the start of an unfinished head is checked, since the check runs again whenever more arrives. */
const PREVIEW_BYTES = 256;
const TLS_RECORD = '\x16\x03';
const CR = 13;
const LF = 10;
const HTTP = Buffer.from('HTTP').readUInt32BE();
const NOT_FIELD_TEXT = /[\0\r\n\u0100-\uffff]/;
const REQUEST_LINE = new RegExp(`^(${TOKEN}) ([!-~\\x80-\\xff]+) HTTP/(\\d)\\.(\\d)$`);
const REQUEST_START = new RegExp(`^(?:${TOKEN})?(?: |$)`);
const STATUS_LINE = /^HTTP\/1\.(\d) +([1-9]\d\d)(?:[ \t]([\t -~\x80-\xff]*))?\r?$/;

/** Fields as nearly all are written: a name, a colon and a value on one line, up to the empty line. */
const TIDY_FIELDS = new RegExp(`(?:${TOKEN}:[\\t -~\\x80-\\xff]*\\r\\n)*\\r\\n$`, 'y');

/** A value may hold control bytes, as cookies do, but none that could end its line or a C string. */
export function isValidField(name: string, value: string): boolean {
  return isToken(name) && !NOT_FIELD_TEXT.test(value);
}

export function parseField(line: string): Field {
  const colon = line.indexOf(':');
  const name = line.slice(0, Math.max(colon, 0));
  const value = trimBlanks(line, colon + 1);
  if (isValidField(name, value)) return { name, key: name.toLowerCase(), value };
  throw new HttpError(isBlank(line.charCodeAt(0)) ? 'a header line is folded' : 'a header line is malformed');
}

/** Reads the fields from `start` on with one check for all. Gives nothing unless they are tidy. */
function parseTidyFields(text: string, start: number): Field[] | undefined {
  TIDY_FIELDS.lastIndex = start;
  if (!TIDY_FIELDS.test(text)) return undefined;
  const fields: Field[] = [];
  while (start < text.length - 2) {
    const colon = text.indexOf(':', start);
    const end = text.indexOf('\r', colon);
    const name = text.slice(start, colon);
    fields.push({ name, key: name.toLowerCase(), value: trimBlanks(text, colon + 1, end) });
    start = end + 2;
  }
  return fields;
}

const fieldLines = (text: string): string[] => text.split(/\r?\n/).slice(1, -2);

function skipEmptyLines(bytes: Buffer): number {
  let start = 0;
  while (start <= MAX_HEAD_BYTES && (bytes[start] === CR || bytes[start] === LF)) start++;
  return start;
}

/**
 * The text of a head, up to and including its empty line. One loop looks for both CRLF and bare LF endings.
 * With a search for each, the one that finds nothing would scan the whole buffer, once for every head in it.
 */
function findHead(bytes: Buffer, start: number): string | undefined {
  const limit = Math.min(bytes.length, MAX_HEAD_BYTES);
  for (let at = start + 1; at < limit; at++) {
    const byte = bytes[at];
    if (byte === LF) {
      const before = bytes[at - 1];
      if (before === LF || (before === CR && bytes[at - 2] === LF))
        return bytes.toString('latin1', start, at + 1);
    } else if (byte !== CR) at++; // An ending takes two bytes, so the next one cannot complete it.
  }
  if (bytes.length >= MAX_HEAD_BYTES) throw new HttpError('the head is larger than 64 KiB', 431);
  return undefined;
}

/** A client of another protocol may wait for an answer to its first line, and never send an empty one. */
function checkUnfinishedRequest(bytes: Buffer, start: number): void {
  const text = bytes.toString('latin1', start, start + PREVIEW_BYTES);
  if (text.startsWith(TLS_RECORD))
    throw new HttpError('the client speaks TLS; use http://, or set --tls-cert');
  if (!REQUEST_START.test(text)) throw new OtherProtocol('the request is neither HTTP nor SOCKS');
  const lineEnd = text.indexOf('\n');
  if (lineEnd >= 0 && !REQUEST_LINE.test(firstLine(text, lineEnd)))
    throw new HttpError('the request line is malformed');
  checkLineEnds(text);
}

const firstLine = (text: string, lineEnd: number): string =>
  text.slice(0, text.charCodeAt(lineEnd - 1) === CR ? lineEnd - 1 : lineEnd);

/** Readers disagree on whether a bare LF ends a line. That is harmless only in CONNECT, whose head goes no further. */
function checkLineEnds(text: string): void {
  if (!text.startsWith('CONNECT ') && /[^\r]\n/.test(text)) throw new HttpError('lines must end in CRLF');
}

export function parseRequestHead(bytes: Buffer): Parsed<RequestHead> | undefined {
  const start = skipEmptyLines(bytes);
  const text = findHead(bytes, start);
  if (text === undefined) return void checkUnfinishedRequest(bytes, start);
  const lineEnd = text.indexOf('\n');
  const [, method, target, major, minor] = REQUEST_LINE.exec(firstLine(text, lineEnd)) ?? [];
  if (!method || !target) throw new HttpError('the request line is malformed');
  if (major !== '1') throw new HttpError('only HTTP/1.0 and HTTP/1.1 are spoken here', 505);
  let fields = text.charCodeAt(lineEnd - 1) === CR ? parseTidyFields(text, lineEnd + 1) : undefined;
  if (!fields) {
    checkLineEnds(text);
    fields = fieldLines(text).map(parseField);
  }
  return { value: { method, target, http10: minor === '0', fields }, length: start + text.length };
}

function repairResponseHead(text: string, lineEnd: number): ResponseHead {
  if (text.includes('\0')) throw new HttpError('its head holds a NUL byte');
  const line = repairStatusLine(firstLine(text, lineEnd));
  if (!line) throw new HttpError('the answer is not HTTP: its status code is not from 100 to 999');
  return { ...line, fields: repairFieldLines(fieldLines(text)).map(parseField), repaired: true };
}

export function parseResponseHead(bytes: Buffer): Parsed<ResponseHead> | undefined {
  const first = skipEmptyLines(bytes);
  const usual = bytes.length >= first + 4 && bytes.readUInt32BE(first) === HTTP;
  const start = usual ? first : findStatusLine(bytes, first);
  if (start === 'none') throw new HttpError('the answer is not HTTP');
  const text = findHead(bytes, start ?? bytes.length);
  if (start === undefined || text === undefined) return undefined;
  const lineEnd = text.indexOf('\n');
  const [, minor, status, reason = ''] = STATUS_LINE.exec(text.slice(0, lineEnd)) ?? [];
  const fields = status && start === first && parseTidyFields(text, lineEnd + 1);
  return {
    value: fields
      ? { status: Number(status), reason, http10: minor === '0', fields, repaired: false }
      : repairResponseHead(text, lineEnd),
    length: start + text.length,
  };
}

/** An upstream's answer to CONNECT. Only a clear status may open a tunnel, so its status line is never repaired. */
export function parseConnectResponse(bytes: Buffer): Parsed<ResponseHead> | undefined {
  const start = skipEmptyLines(bytes);
  const lineEnd = bytes.indexOf(LF, start);
  const isHttp =
    lineEnd < 0
      ? 'HTTP/'.startsWith(bytes.toString('latin1', start, start + 5))
      : STATUS_LINE.test(bytes.toString('latin1', start, lineEnd));
  if (!isHttp) throw new HttpError('the answer is not HTTP');
  return parseResponseHead(bytes);
}

/** The value of a field that may stand only once. */
export function singleField({ fields }: Head, key: string): string | undefined {
  let found: string | undefined;
  for (const field of fields) {
    if (field.key !== key) continue;
    if (found !== undefined) throw new HttpError(`${field.name} is given twice`);
    found = field.value;
  }
  return found;
}

/** The members of a comma-separated field, over all its lines, in lower case. Empty ones are kept. */
export function listField({ fields }: Head, key: string): string[] {
  const members: string[] = [];
  for (const field of fields) {
    if (field.key !== key) continue;
    const value = field.value.toLowerCase();
    if (!value.includes(',')) members.push(value);
    else for (const member of value.split(',')) members.push(trimBlanks(member));
  }
  return members;
}

export function formatField({ name, value }: Pick<Field, 'name' | 'value'>): string {
  return `${name}: ${value}\r\n`;
}
