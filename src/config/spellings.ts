/** The ways in which our own text can spell a value of the config. */
import { parseUpstreamUrl } from '../connectors/upstream-url.js';
import { describeServer, parseDnsServer } from '../dns/server-address.js';
import { formatQuota, formatSize, parseQuota, parseRate } from '../limits/limits.js';
import { isLoopback, parseAddress } from '../net/address.js';
import { attempt } from '../net/attempt.js';
import { isLocalhost, parseHost } from '../net/destination.js';
import { formatRange, parseRange } from '../net/range.js';
import { normalPattern } from '../rules/pattern.js';
import { duration, formatDuration, isUrl } from './values.js';

/** Programs read these in the API, the metrics and the log, and a label in their place would give the value away. */
const OWN_WORDS = `true false auto system direct reject none all everyone allow block allowed blocked failed denied ok
  invalid timeout aborted challenge login client busy http https socks socks4 socks5 connect connect-udp udp dns
  transparent forward up down untried starting running stopping off offered required config page day week month
  cache local upstream profile rule list block-list allow-list the not would resolves alias hello names`;

/** Any text has small numbers, a letter or two, and our own words for other reasons. */
export const isCommonplace = (text: string): boolean =>
  /^(?:\d{1,5}|[a-z]{1,2})$/i.test(text) || OWN_WORDS.split(/\s+/).includes(text.toLowerCase());

/** Such a part of a value, as in `http://proxy:3128`, is a word of our own messages too. */
const unlessWord = (part: string): string[] => (/^[a-z]{1,10}$/.test(part) ? [] : [part]);

/** Messages name a server by its host alone too. Loopback says nothing, and is often a client's address. */
function nameIn(text: string): string[] {
  const host = parseHost(text);
  if (typeof host === 'string') return isLocalhost(host) ? [] : unlessWord(host);
  return host && !isLoopback(host) ? [host.text] : [];
}

function ofUrl(text: string): string[] {
  if (!isUrl(text)) return [];
  const { href, protocol, host, hostname, port, pathname } = new URL(text);
  const base = `${protocol}//${host}`;
  return [href, base + pathname, base, ...(port ? [host] : []), ...nameIn(hostname)];
}

function ofUpstream(text: string): string[] {
  const { label, proxy, path, scheme, login } = parseUpstreamUrl(text);
  if (path !== undefined) return [label, path];
  const user = scheme === 'ssh' && login ? unlessWord(login.user) : [];
  return [label, proxy.toString(), ...nameIn(proxy.host), ...user];
}

/** A password is in none of them. Nothing shows one, and to blank out a common word would give it away. */
const SPELLERS: readonly ((text: string) => string | readonly string[])[] = [
  (text) => [text, text.toLowerCase()],
  ofUrl,
  ofUpstream,
  (text) => describeServer(parseDnsServer(text)),
  (text) => normalPattern(text).split(' '),
  (text) => formatRange(parseRange(text)),
  (text) => parseAddress(text.trim())?.text ?? [],
  (text) => formatDuration(duration(text)),
  (text) => formatQuota(parseQuota(text)),
  (text) => `${formatSize(parseRate(text))}/s`,
];

/** @param value What the text was parsed to. */
export function spellingsOf(text: string, value: unknown): string[] {
  // As in `PORT=DEST` and `DOMAIN=IP`.
  const sides = /^[^/@]+=[^/@]+$/.test(text) ? text.split('=') : [];
  const texts = [text, ...sides.filter((side) => !/^[\d:]+$/.test(side))];
  return [...texts, ...(typeof value === 'string' ? [value] : [])].flatMap((each) =>
    // A speller throws for a value that is not of its kind.
    SPELLERS.flatMap((spell) => attempt(() => spell(each)) ?? []),
  );
}
