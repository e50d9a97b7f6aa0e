/** Gives the ways in which one line can be read. Which of them holds is for the whole list to say. */
import { LIST_SCHEMES } from '../../routing/upstream-table.js';
import { IPV4, readQuoted, schemeIn } from './fields.js';
import { readJoined } from './joined.js';
import { countryLength } from './notes.js';
import type { Reading, Readings } from './reading.js';
import { readSeparated, separatorOf } from './separated.js';

export const MAX_LINE_LENGTH = 2048;
const SOCKET = 'a list may not name a Unix socket';
const SEVERAL = 'it has more than one proxy; give each a line of its own';
const IN_FRONT = 'what is in front may be a label or part of the user name; start the line with its scheme';
const FORMS = 'a line must read host:port, host:port:user:pass or [scheme://]user:pass@host:port';

const GAP = String.raw`(?:\s*[,;|]\s*|\s+|:\s+|:(?=${IPV4}:))`;
const FRONT = {
  mark: new RegExp(
    String.raw`^(?:(?:[-*\u2022]|\d{1,6}[.)]?|\[\w{1,6}\]|\(\w{1,6}\)|\p{Regional_Indicator}{2}|proxy ?\d*)${GAP}|[,|]\s*)`,
    'iu',
  ),
  variable: /^(?:(?:export|set) )?(?:[A-Z][A-Z\d_]*|\w*[Pp]roxy\w*) ?= ?(?![=:])/,
  type: new RegExp(String.raw`^(https?|socks(?:[45][ah]?)?)${GAP}`, 'i'),
  gap: new RegExp(`^${GAP}`),
  /** Any name will do where it cannot be part of a login. */
  label: new RegExp(String.raw`^\p{L}[\p{L}\p{N}_ -]*[=,;|\t] ?(?=["']?(?:\w+:\/\/|${IPV4}:\d))`, 'u'),
};

const NAMED = String.raw`(?:[\w-]\.[a-z][\w-]*|localhost|\]):\d{1,5}`;
const ENDPOINT = new RegExp(String.raw`\d\.\d+\.\d+\.\d+:\d|${NAMED}(?![a-z\d])|@[\w.-]+:\d{2,5}(?!\d)`, 'i');
const STARTS_WITH_ENDPOINT = new RegExp(String.raw`^(?:${IPV4}:\d+\D|[\w.:[-]*${NAMED}[\s,;|:/])`, 'i');
/** What shows a proxy with a one-word host, or with no port: `:port:user:`, or `@host.example, user:`. */
const REST_OF_PROXY = /:(?:80|\d{3,5})[:@][^:]+:|@[\w-]+\.[\w.-]+\/?[\s,;|]+[^\s:]+:/;

/** Takes off what may stand in front of a proxy: a number, a country, `NAME=`, or its type as proxychains has it. */
function withoutFront(line: string): { text: string; type: string } {
  let [text, type] = [line, ''];
  for (let length = -1; length !== 0; text = text.slice(length)) {
    const country = countryLength(text);
    const gap = country > 0 ? FRONT.gap.exec(text.slice(country)) : undefined;
    const typed = FRONT.type.exec(text);
    type = typed?.[1] ?? type;
    length = gap
      ? country + gap[0].length
      : ((typed ?? FRONT.mark.exec(text) ?? FRONT.variable.exec(text))?.[0].length ?? 0);
  }
  return { text: text === line ? text.replace(FRONT.label, '') : text, type };
}

function withoutQuotes(text: string): string {
  const quoted = readQuoted(text);
  return quoted && /^[\s,;]*$/.test(text.slice(quoted.end)) ? quoted.value.trim() : text;
}

function withoutComment(line: string): string {
  // Here the last word is a password.
  if (/^(?:\w+\s+)?[^\s:]+\s+\d+\s+[^\s#]+\s+#\S+$/.test(line)) return line;
  return line.split(/\s#|<br ?\/?>$/i, 1)[0]?.trim() ?? '';
}

/** Whether another proxy hides in the login or the note. One would get the other's password. */
function hasSecondProxy({ login, note, order, place }: Reading): boolean {
  if (ENDPOINT.test(note)) return true;
  if (!login) return false;
  const { user, password } = login;
  if (REST_OF_PROXY.test(password) || (/(?:https?|socks\w*)$/i.test(user) && password.startsWith('//')))
    return true;
  const isBehind = order?.startsWith('after') === true;
  // `ann:12:3:4@host:port` has this as its other reading.
  if (isBehind && place.kind === 'word' && !/[\s,;|]/.test(password)) return false;
  // `host:port:ann@mail.example:4711` is one proxy, which has this as its other reading.
  if (order === 'before@' && /^\d+:[\w.+-]+$/.test(password)) return false;
  if (!isBehind && /[a-z\d]:\/\//i.test(password)) return true;
  return ENDPOINT.test(password) || (order === 'before@' && STARTS_WITH_ENDPOINT.test(`${user}:${password}`));
}

/** As in `home=ann:secret@host:port`, `1.ann:secret@host:port` and `DE:ann:secret@host:port`. */
function mayHaveLabel({ login, order }: Reading): boolean {
  if (!login || (order !== 'before@' && order !== 'before:')) return false;
  const { user, password } = login;
  const isMark = /^\d{1,3}$/.test(user) || (user !== '' && countryLength(user) === user.length);
  return (
    /^(?:[\p{L}\p{N}-]+[=,;|][^=]|\w+=[^=]|\d{1,3}[.)]\p{L})/u.test(user) ||
    (isMark && password.includes(':'))
  );
}

export function readLine(written: string): Readings {
  if (written.length > MAX_LINE_LENGTH) return 'the line is too long';
  const line = withoutQuotes(withoutComment(written));
  const front = withoutFront(line);
  const [, quote = '', named, rest = ''] =
    /^(?:(["']?)([a-z\d+]+):\/\/)?(.*)$/is.exec(withoutQuotes(front.text)) ?? [];
  const scheme = named?.toLowerCase();
  // Whoever writes the list must reach neither our sockets nor our keys.
  if (scheme?.endsWith('+unix') || /^(?:\S*@)?\.{0,2}\/[^@]*$/.test(rest)) return SOCKET;
  if (scheme === 'ssh') return 'a list may not name SSH';
  if (scheme !== undefined && !LIST_SCHEMES.some((each) => each === scheme))
    return `the scheme must be one of ${LIST_SCHEMES.join(', ')}`;

  const text = quote + rest;
  const read = (): Reading[] => {
    const joined = readQuoted(text) ? [] : readJoined(text, scheme);
    if (joined.length > 0) return joined;
    // In `12345,secret,host,port`, what looks like a number in front is a user name.
    const separator = separatorOf(line);
    if (separator !== ' ' && scheme === undefined && front.type === '' && /^[^=]*?[\t,;|]/.test(line))
      return readSeparated(line, separator, undefined);
    return readSeparated(text, separatorOf(text), scheme ?? schemeIn(front.type, false));
  };
  const readings = read();
  if (readings.length === 0) return FORMS;
  const isTwoAddresses = readings.filter(({ place, note }) => place.kind === 'address' && !note).length > 1;
  if (isTwoAddresses || readings.some(hasSecondProxy)) return SEVERAL;
  if (scheme === undefined && readings.some(mayHaveLabel)) return IN_FRONT;
  if (scheme !== undefined || front.type === '') return readings;
  return readings.map((each) => ({ ...each, scheme: schemeIn(front.type, each.login !== undefined) }));
}
