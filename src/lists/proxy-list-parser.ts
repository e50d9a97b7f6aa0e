/** Reads a list of proxies as providers send it. It goes through it twice: to learn its layout, and to read it. */
import { createHash } from 'node:crypto';
import { carriesUdp, chain } from '../connectors/chain.js';
import { reject } from '../connectors/reject.js';
import { parseUpstreamUrl } from '../connectors/upstream-url.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { inSlices, type Steps } from '../net/slices.js';
import type { ListMember, MemberList } from '../routing/list-members.js';
import { decoderFor } from '../net/encoding.js';
import { IPV4, type Row, schemeIn } from './proxy-formats/fields.js';
import { hasPassword, jsonIn, readJson } from './proxy-formats/json.js';
import { Layout } from './proxy-formats/layout.js';
import { MAX_LINE_LENGTH, readLine } from './proxy-formats/line.js';
import { isSpreadsheetError, looksLikeSentence } from './proxy-formats/notes.js';
import { isBareHost, Plausibility } from './proxy-formats/plausible.js';
import type { Reading, Readings } from './proxy-formats/reading.js';
import { rowsOfText } from './proxy-formats/text.js';

const MAX = { bytes: 16 * 1024 * 1024, members: 100_000, examples: 5 };
const NOWHERE = reject('it is only read');
const NOT_UTF8 = 'it is not UTF-8 text; save it as UTF-8';
const LEADING_ADDRESS = new RegExp(
  String.raw`^(?:${IPV4}|\[[\da-f]*:[\da-f:]+\])(?::\d{1,5})?(?=$|[:@,;|\s])`,
  'i',
);

export interface ProxyList extends Omit<MemberList, 'location'> {
  readonly skipped: number;
  /** The first lines that were skipped, without their passwords. */
  readonly examples: readonly { readonly line: number; readonly reason: string; readonly text: string }[];
  /** What was assumed in reading it. */
  readonly warnings: readonly string[];
  /** Whether all that was read as a proxy could also be part of a provider's notice. */
  readonly mayBeNotice: boolean;
}

/** In a line that cannot be read, any part may be the password. Only what is plainly a scheme or a host is shown. */
export function withoutSecrets(line: string): string {
  const [, scheme = '', rest = ''] =
    /^((?:https?|socks\w{0,2}|ssh|ftp)(?:\+unix)?:\/\/)?(.*)$/is.exec(line) ?? [];
  const start = LEADING_ADDRESS.exec(rest)?.[0];
  if (start !== undefined)
    return scheme + start + (start === rest ? '' : `${rest.charAt(start.length).replace(/\s/, ' ')}***`);
  const end = /^[^:@]*:[^:@]*@([\w.-]{1,99}:\d+|[\w-]{1,63}(?:\.[\w-]{1,63}){1,9})\/?$/.exec(rest)?.[1];
  // In `host:port@user:pass` the end is the secret.
  return `${scheme}***${end === undefined || !scheme || /^[^:]*:\d/.test(rest) ? '' : `@${end}`}`;
}

function readRow({ text, columns, isLabelled, problem }: Row): Readings {
  const readings = problem ?? readLine(text);
  if (!columns || typeof readings === 'string') return readings;
  const { type, login } = columns;
  if (/^(?:ssr?|vmess|vless|trojan|mtproto|shadowsocks|wireguard)$/i.test(type))
    return 'its type is not HTTP or SOCKS';
  return readings.map((each) => ({
    ...each,
    scheme: each.scheme ?? schemeIn(type.replace(/^(?=[45]$)/, 'socks'), (login ?? each.login) !== undefined),
    ...(isLabelled && each.place.kind === 'word' && { place: { ...each.place, kind: 'name' } }),
    ...(login && { login, doubt: undefined }),
  }));
}

/** Throws if `--proxy` would not take it. */
function toMember({ scheme: written, place, login, note }: Reading): ListMember & { carriesUdp: boolean } {
  const scheme = written ?? (note === '' ? undefined : schemeIn(note, login !== undefined));
  if (scheme === 'ssh') throw invalid('a list may not name SSH');
  if (login && /[\ufffd\p{Cs}]/u.test(login.user + login.password)) throw invalid(NOT_UTF8);
  if (login && [login.user, login.password].some(isSpreadsheetError))
    throw invalid('a spreadsheet has rounded its login as a number, or put an error in its place');
  if (login && Math.max(login.user.length, login.password.length) >= MAX_LINE_LENGTH)
    throw invalid('the login is too long');
  const userInfo = login ? `${encodeURIComponent(login.user)}:${encodeURIComponent(login.password)}@` : '';
  const start = `${scheme ?? 'http'}://${userInfo}`;
  const upstream = parseUpstreamUrl(start + place.host + (place.port === undefined ? '' : `:${place.port}`));
  const url = start + upstream.proxy.toString();
  if (login) chain([url], NOWHERE);
  const hasScheme = scheme !== undefined;
  return { url, label: upstream.label, hasScheme, carriesUdp: !hasScheme || carriesUdp(upstream) };
}

function* readRows(rows: () => Iterable<Row | undefined>): Steps<ProxyList> {
  const [layout, plausibility] = [new Layout(), new Plausibility()];
  for (const row of rows()) {
    const readings = row && readRow(row);
    if (readings !== undefined) for (const each of [layout, plausibility]) each.count(readings);
    yield;
  }

  const members = new Map<string, ListMember>();
  const examples: ProxyList['examples'][number][] = [];
  const digest = createHash('sha256');
  let [skipped, allCarryUdp, hasPlainProxy, isOnlyNames] = [0, true, false, true];

  function add(reading: Reading): string | undefined {
    try {
      const { carriesUdp, ...member } = toMember(reading);
      allCarryUdp &&= carriesUdp;
      if (members.has(member.url)) return undefined;
      members.set(member.url, member);
      digest.update(`${member.url} ${member.hasScheme}\n`);
    } catch (error) {
      return describeError(error);
    }
    if (reading.place.port === undefined) layout.warnings.add('a line has no port, so 8080 is used');
    hasPlainProxy ||= !isBareHost(reading) && !looksLikeSentence(reading.note);
    isOnlyNames &&= reading.place.kind !== 'address' && !reading.login;
    return undefined;
  }

  for (const row of rows()) {
    yield;
    if (!row) continue;
    const reading = layout.decide(readRow(row));
    const reason =
      typeof reading === 'string' ? reading : (plausibility.objectionTo(reading) ?? add(reading));
    if (reason !== undefined && skipped++ < MAX.examples)
      examples.push({ line: row.line, reason, text: withoutSecrets(row.text.slice(0, MAX_LINE_LENGTH)) });
    if (members.size > MAX.members) throw invalid('it has more than 100,000 proxies');
  }
  const all = [...members.values()];
  return {
    members: all,
    digest: digest.digest('base64'),
    carriesUdp: allCarryUdp,
    lacksSchemes: all.some(({ hasScheme }) => !hasScheme),
    skipped,
    examples,
    warnings: [...layout.warnings],
    mayBeNotice: !hasPlainProxy || (isOnlyNames && skipped >= all.length),
  };
}

async function readText(chunks: AsyncIterable<Buffer>): Promise<string> {
  const copies: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX.bytes) throw invalid('it is larger than 16 MiB');
    copies.push(Buffer.from(chunk));
  }
  const bytes = Buffer.concat(copies);
  return decoderFor(bytes)(bytes).replace(/^\ufeff/, '');
}

/** Throws if no line is usable. */
export async function readProxyList(chunks: AsyncIterable<Buffer>): Promise<ProxyList> {
  const text = await readText(chunks);
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(text)) throw invalid('it has no usable line, as it is a web page');
  const json = jsonIn(text);
  const list = await inSlices(readRows(json === undefined ? () => rowsOfText(text) : readJson(json)));
  const isUtf8 = !text.includes('\ufffd') && !text.includes('\0');
  const warnings = [...list.warnings, ...(isUtf8 ? [] : [NOT_UTF8])];
  if (json !== undefined && hasPassword(json) && !list.members.some(({ url }) => url.includes('@')))
    warnings.push('its password is not used; put "user" and "password" beside the host of each proxy');
  if (list.members.length > 0) return { ...list, warnings };
  if (!isUtf8) throw invalid(`it has no usable line, and ${NOT_UTF8}`);
  // A title above the list is not the cause.
  const first = list.examples.find(({ reason }) => reason.includes('ambiguous')) ?? list.examples[0];
  throw invalid(
    `it has no usable line${first ? `; line ${first.line}, ${first.text}: ${first.reason}` : ''}`,
  );
}
