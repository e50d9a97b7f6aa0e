/**
 * The entries of a list of hosts. Each is plain text, spelt as a `Destination` is: `a.example`, `*.a.example`,
 * `.a.example`, a range or a service, perhaps with ports. One that starts with `!` takes its hosts out of all the others.
 */
import { bracketed, parseAddress } from '../../net/address.js';
import { parseHost, splitAuthority } from '../../net/destination.js';
import { describeError } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import { isNullAddress } from '../formats/names.js';
import { formatPattern, normalPattern, tryParsePattern, tryParseRangePatterns } from '../pattern.js';
import { parseAddressRange } from '../range-notations.js';
import { isServicePattern } from '../services/names.js';
import type { HostLine, OnFault } from './lines.js';

const URL_PARTS = /^([a-z][a-z\d+]*):\/\/([^/?]*)(.*)$/i;
const DEFAULT_PORTS = new Map(Object.entries({ http: 80, https: 443, ws: 80, wss: 443, ssh: 22, git: 9418 }));
const NO_PROXY = /^(?:export |setx? |env |\$env:|environment=)?"?no_proxy\s*=(.*)$/i;
const LIST_DASH = /^[-*\u2022\u2013]\s+/;
/** Alone on a line, this is the title of what follows, which must not be allowed. */
const DENYING_TITLE = /^(?:deny|denied|block|blocked|(?:deny|block|black)list)$/i;

export const denial = (entry: string): string => `!${entry}`;
export const isDenial = (entry: string): boolean => entry.startsWith('!');

function parseOneHost(text: string, defaultPort?: number): string | undefined {
  const prefix = /^\*?\./.exec(text)?.[0] ?? '';
  const rest = text.slice(prefix.length);
  const parts = parseAddress(rest) ? { host: rest, port: undefined } : splitAuthority(rest);
  const host = parts && parseHost(parts.host);
  if (!host || rest.endsWith(':') || parts.port === 0 || (parts.port ?? 0) > 65535) return undefined;
  const port = parts.port ?? defaultPort;
  const suffix = port === undefined ? '' : `:${port}`;
  if (typeof host === 'string') return `${prefix}${host}${suffix}`;
  // A stray number such as 443 would be the address 0.0.1.187.
  const isPlain = parts.host === host.text || parts.host.includes(':');
  return isPlain && !prefix ? `${bracketed(host.text)}${suffix}` : undefined;
}

const notAHost = (text: string): string =>
  `${quote(text)} is not a host such as example.com, example.com:443 or *.example.com`;

function parseUrl(word: string, [, scheme = '', authority = '', path]: RegExpExecArray): string[] | string {
  const entry = parseOneHost(authority, DEFAULT_PORTS.get(scheme.toLowerCase()));
  // The query may be a secret.
  if (!entry || !/:\d+$/.test(entry)) return notAHost(word.split('?', 1)[0] ?? '');
  if (path === '' || path === '/' || path === '/*') return [entry];
  return `a URL with a path cannot be allowed by itself; to allow all of its host, write ${entry}`;
}

function parseService(word: string): string[] | string {
  try {
    return [normalPattern(word)];
  } catch (error) {
    return describeError(error);
  }
}

/** The entries of one word, or why it has none. */
export function parseWord(word: string): string[] | string {
  const url = URL_PARTS.exec(word);
  if (url) return parseUrl(word, url);
  const ranges = tryParseRangePatterns(word);
  if (ranges) return ranges.length > 0 ? ranges.map(formatPattern) : notAHost(word);
  const entry = parseOneHost(word);
  if (entry) return [entry];
  const pattern = /\/|\.\*/.test(word) ? tryParsePattern(word) : undefined;
  return pattern?.host.kind === 'range' ? [formatPattern(pattern)] : notAHost(word);
}

/** @param isList Whether the text is known to hold nothing but hosts, so that a word with no dot is one too. */
function parseText(text: string, isList: boolean): string[] | string {
  const range = parseAddressRange(text);
  const words = range
    ? [text]
    : text.split(/[\s,;]+/).map((word) => word.replace(/^["'\u201c]+|["'\u201d]+$/g, ''));
  const filled = words.filter((word) => word !== '');
  const isRemark = (word: string): boolean => !/[.:]|^localhost$/i.test(word);
  if (!isList && (filled.length > 1 ? filled.some(isRemark) : DENYING_TITLE.test(filled[0] ?? '')))
    return notAHost(text.split('?', 1)[0] ?? '');
  if (
    !isList &&
    /^[^\s,]+\s+[^\s,]*[a-z]/i.test(text) &&
    isNullAddress(filled[0] ?? '') &&
    !filled.includes('localhost')
  )
    return 'this is a line of a block list, and would allow what that blocks';
  const results = filled.map((word) => (isServicePattern(word) ? parseService(word) : parseWord(word)));
  return results.find((result) => typeof result === 'string') ?? results.flat();
}

/** Hosts between blanks, commas or semicolons, perhaps quoted, behind a list's dash, or as the value of `NO_PROXY`. */
export function readHosts(line: HostLine, onFault: OnFault, isList = false): string[] {
  const text = line.text.replace(LIST_DASH, '');
  const value = NO_PROXY.exec(text)?.[1];
  // In a shell, a command may follow the value.
  const isOneValue = value !== undefined && !/[^,\s]\s+[^,\s]/.test(value.replace(/(["']).*?\1/g, '_'));
  const result = text === '---' ? [] : parseText(value ?? text, isList || isOneValue);
  if (typeof result !== 'string') return result;
  onFault(line, result);
  return [];
}
