/** Reads resolv.conf(5) as glibc does. It gives up on whatever it cannot be sure to read alike. */
import { parseZonedAddress } from '../net/address.js';
import { MAX_NAME_LENGTH } from '../net/destination.js';

export interface ResolvConf {
  readonly servers: readonly string[];
  /** The root domain is the empty string. */
  readonly search: readonly string[];
  readonly ndots: number;
  readonly timeoutMs: number;
  readonly attempts: number;
  /** The options without a value, such as `rotate`. */
  readonly flags: ReadonlySet<string>;
}

export interface ResolverEnvironment {
  readonly hostname: string;
  readonly LOCALDOMAIN?: string | undefined;
  readonly RES_OPTIONS?: string | undefined;
}

export const MAX_SERVERS = 3;
const DOMAIN = /^(?:[\w-]{1,63}(?:\.[\w-]{1,63})*)?$/;
const NUMERIC_OPTION = /^(ndots|timeout|attempts):(\d+)$/;
const FLAGS = new Set([
  ...['rotate', 'use-vc', 'no-aaaa', 'single-request', 'edns0'],
  // These change nothing for the addresses of a dotted name, when each query has its own socket.
  ...['single-request-reopen', 'trust-ad', 'no-tld-query', 'no-check-names', 'inet6', 'debug'],
]);

const wordsOf = (text: string): string[] => text.split(/[ \t]+/).filter((word) => word !== '');

/** The address of a `nameserver` line. Unlike in a URL, the 25 of `%250` belongs to the zone. */
export const parseNameserver = (text: string): string | undefined =>
  parseZonedAddress(text.replace('%', '%25'))?.text;

/** Gives nothing if the file is better left to the system. */
export function parseResolvConf(text: string, environment: ResolverEnvironment): ResolvConf | undefined {
  const { hostname, LOCALDOMAIN, RES_OPTIONS = '' } = environment;
  if (text.includes('\0')) return undefined;
  const listed: string[] = [];
  const options: string[] = [];
  let domains = hostname.includes('.') ? [hostname.slice(hostname.indexOf('.') + 1)] : [];

  for (const line of text.split('\n')) {
    // A keyword counts only at the very start of its line.
    const [keyword, ...values] = /^\S/.test(line) ? wordsOf(line) : [];
    if (values[0] === undefined) continue;
    if (keyword === 'nameserver' && listed.length < MAX_SERVERS) listed.push(values[0]);
    else if (keyword === 'domain') domains = [values[0]];
    else if (keyword === 'search') domains = values;
    else if (keyword === 'options') options.push(...values);
  }
  if (LOCALDOMAIN !== undefined) domains = wordsOf(LOCALDOMAIN);
  const search = domains.map((domain) => domain.toLowerCase().replace(/\.$/, ''));

  const numbers = new Map<string, number>();
  const flags = new Set<string>();
  for (const option of [...options, ...wordsOf(RES_OPTIONS)]) {
    const [, name, value] = NUMERIC_OPTION.exec(option) ?? [];
    if (name) numbers.set(name, Number(value));
    else if (FLAGS.has(option)) flags.add(option);
    else return undefined;
  }

  const servers = listed.flatMap((server) => parseNameserver(server) ?? []);
  if (servers.length === 0 || servers.length < listed.length) return undefined;
  if (!search.every((domain) => DOMAIN.test(domain)) || numbers.get('attempts') === 0) return undefined;
  return {
    servers,
    search,
    ndots: Math.min(numbers.get('ndots') ?? 1, 15),
    timeoutMs: 1000 * Math.max(1, Math.min(numbers.get('timeout') ?? 5, 30)),
    attempts: Math.min(numbers.get('attempts') ?? 2, 5),
    flags,
  };
}

/** With fewer dots than `ndots`, the name as it stands comes after the search domains. */
export const isAskedFirst = (name: string, { ndots }: ResolvConf): boolean => name.split('.').length > ndots;

/** The names to ask for, in order. With the root among the search domains, the name may come twice. */
export function searchList(name: string, conf: ResolvConf): string[] {
  const longer = conf.search.map((domain) => (domain === '' ? name : `${name}.${domain}`));
  // A name that grows too long ends the search.
  const tooLong = longer.findIndex(({ length }) => length > MAX_NAME_LENGTH);
  const searched = tooLong < 0 ? longer : longer.slice(0, tooLong);
  if (isAskedFirst(name, conf)) return [name, ...searched];
  return searched.includes(name) ? searched : [...searched, name];
}
