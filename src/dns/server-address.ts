/** The values of `--dns`. */
import { bracketed, parseZonedAddress } from '../net/address.js';
import { parseHost, splitAuthority } from '../net/destination.js';
import { DNS_PORT } from '../net/listener.js';
import { type Login, splitLogin } from '../net/login.js';
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';

export const SYSTEM = 'system';

export interface ServerAddress {
  readonly protocol: 'plain' | 'tls' | 'https';
  /** An address, which may have a zone. A private server may have a name instead. */
  readonly host: string;
  readonly port: number;
  /** With the query string. Empty unless the protocol is HTTPS. */
  readonly path: string;
  /** Only for HTTPS. */
  readonly login?: Login | undefined;
}

const DEFAULT_PORTS = { plain: DNS_PORT, tls: 853, https: 443 };
const URL_PARTS = /^([a-z][a-z\d+]*):\/\/([^/?#]*)([^#]*)(#.*)?$/is;

function hostAndPort(authority: string, protocol: ServerAddress['protocol']): ServerAddress | undefined {
  const parts = splitAuthority(authority) ?? { host: authority, port: undefined };
  const named = protocol === 'plain' ? undefined : parseHost(parts.host);
  const address = parseZonedAddress(parts.host.replace(/^\[(.*:.*)\]$/, '$1'));
  const host = address?.text ?? (typeof named === 'string' ? named : undefined);
  const port = parts.port ?? DEFAULT_PORTS[protocol];
  return host !== undefined && port >= 1 && port <= 65535 ? { protocol, host, port, path: '' } : undefined;
}

/** With an `@` anywhere in the value, any part of it may be a password. */
const shown = (part: string, value: string): string => (value.includes('@') ? 'the server' : quote(part));

function parsePrivateServer(scheme: string, authority: string, path: string): ServerAddress {
  if (scheme !== 'https' && scheme !== 'tls')
    throw invalid(`${scheme}:// is not supported; give IP[:port], tls://host or https://host/dns-query`);
  const { login, place } = splitLogin(authority);
  if (login && scheme === 'tls') throw invalid('tls:// takes no login');
  const server = hostAndPort(place, scheme);
  const hint = path.includes('@') ? '; in a password, write / as %2F and ? as %3F' : '';
  // In `ann:4711/x@host`, the user would be taken for the server, and be sent the rest of the password.
  const mayBeLogin = !login && path.includes('@') && /^(?!localhost:)[^.[]*:/.test(authority);
  if (!server || mayBeLogin)
    throw invalid(`${shown(authority, authority + path)} is not host or host:port${hint}`);
  if (scheme === 'tls') {
    if (path !== '' && path !== '/') throw invalid('tls:// takes no path; did you mean https://?');
    return server;
  }
  // Providers publish their address as the URI template of RFC 8484, whose variable a POST leaves out.
  const url = new URL(`https://host${path.replace(/\{[?&]dns\}$/, '') || '/dns-query'}`);
  return { ...server, path: url.pathname + url.search, login };
}

export function parsePlainServer(text: string): ServerAddress {
  const server = hostAndPort(text, 'plain');
  if (!server) throw invalid(`${shown(text, text)} is not IP or IP:port`);
  return server;
}

export function parseDnsServer(text: string): ServerAddress {
  const [, scheme, authority = '', path = '', fragment] = URL_PARTS.exec(text) ?? [];
  if (fragment?.includes('@')) throw invalid('in a password, write # as %23');
  if (fragment)
    throw invalid('leave out the # and what follows: the certificate must be for the host itself');
  if (scheme) return parsePrivateServer(scheme.toLowerCase(), authority, path);
  const server = hostAndPort(text, 'plain');
  if (server) return server;
  throw invalid(`${shown(text, text)} is not IP or IP:port, tls://host, https://host/dns-query or ${SYSTEM}`);
}

/** None for `system`. */
export function givenAddresses(dns: readonly string[]): ServerAddress[] {
  return dns.filter((value) => value !== SYSTEM).map(parseDnsServer);
}

/** For messages. It leaves out the login and the path, which may be a secret too. */
export function describeServer({ protocol, host, port }: ServerAddress): string {
  return `${protocol === 'plain' ? '' : `${protocol}://`}${bracketed(host)}:${port}`;
}

/** Checks one value, and gives it in a form that is the same however it was typed. It may hold a password. */
export function dnsSetting(text: string): string {
  if (text === SYSTEM) return text;
  const { protocol, host, port, path, login } = parseDnsServer(text);
  const authority = `${bracketed(host.replace('%', '%25'))}:${port}`;
  const userInfo = login ? `${encodeURIComponent(login.user)}:${encodeURIComponent(login.password)}@` : '';
  return protocol === 'plain' ? authority : `${protocol}://${userInfo}${authority}${path}`;
}

/** Servers stand in for each other, so a plain one among private ones would be sent the names in the clear. */
export function checkDnsServers(values: readonly string[]): void {
  if (values.includes(SYSTEM) && values.some((value) => value !== SYSTEM))
    throw invalid(`${SYSTEM} cannot be given together with a server`);
  if (new Set(values.map((value) => value.includes('://'))).size > 1)
    throw invalid('private and plain servers cannot be mixed, as names would leak; give only one kind');
}
