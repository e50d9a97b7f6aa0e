/** Reads an upstream as `--proxy` takes it. No message repeats the text: in a mistyped one, any part may be the password. */
import { parseAddress } from '../net/address.js';
import { Destination, splitAuthority } from '../net/destination.js';
import { type Login, splitLogin } from '../net/login.js';
import { invalid } from '../net/proxy-error.js';
import { printable } from '../net/text.js';

export const SCHEMES = ['http', 'https', 'socks', 'socks4', 'socks4a', 'socks5', 'socks5h', 'ssh'] as const;

export interface UpstreamUrl {
  readonly scheme: (typeof SCHEMES)[number];
  readonly login: Login | undefined;
  /** A placeholder if `path` is set. */
  readonly proxy: Destination;
  /** Whether the port was written, or needs not be. */
  readonly hasPort: boolean;
  /** Set for an upstream on a Unix socket. */
  readonly path: string | undefined;
  /** The URL without its login. */
  readonly label: string;
}

const DEFAULT_PORT = 8080;
export const SSH_PORT = 22;
const LOGIN_BEHIND = /^((\[[^\]]+\]|[^:@/]+):\d{1,5}):([^:]*):(.*)$/s;

/** Reads `host:port:user:pass`, as providers write it. Nothing in it is percent-encoded. */
function splitLoginBehind(text: string): ReturnType<typeof splitLogin> | undefined {
  const [, place, host = '', user = '', password = ''] = LOGIN_BEHIND.exec(text) ?? [];
  if (place === undefined) return undefined;
  // With an @ it could also be `user:pass@host`, with colons in the password. What looks more like a host decides.
  const isSurelyHost = parseAddress(host) !== undefined || host.startsWith('[') || host === 'localhost';
  const endsInPlace = /@(?:[^@]+:\d{1,5}\/?|\.{0,2}\/.*)$/s.test(text);
  if (text.includes('@') && !isSurelyHost && (endsInPlace || !host.includes('.'))) return undefined;
  // Here the password would become a port, which messages show.
  const isUserAHost = parseAddress(user) !== undefined || (!host.includes('.') && /\..+\./.test(user));
  if (!isSurelyHost && isUserAHost && /^\d+$/.test(password))
    throw invalid('the login goes behind the port, or in front with an @: user:pass@host:port');
  return { login: { user, password }, place, isPath: false };
}

export function parseUpstreamUrl(url: string): UpstreamUrl {
  const [, written = 'http', unix, rest = ''] = /^(?:([a-z\d]+)(\+unix)?:\/\/)?(.*)$/is.exec(url) ?? [];
  const scheme = SCHEMES.find((each) => each === written.toLowerCase());
  if (!scheme) throw invalid(`the scheme must be one of ${SCHEMES.join(', ')}`);
  const { login, place, isPath } = splitLoginBehind(rest) ?? splitLogin(rest);
  if (login && scheme.startsWith('socks4')) throw invalid('SOCKS4 has no login; use socks5://');
  if (isPath && (unix || rest === url) && scheme !== 'https' && scheme !== 'ssh') {
    const label = `${scheme}+unix://${printable(place)}`;
    return { scheme, login, proxy: Destination.of('localhost', 1), hasPort: true, path: place, label };
  }
  // Read as a host, a number would be an IPv4 address.
  if (/^\d+$/.test(place)) throw invalid('a port needs a host before it, such as 127.0.0.1:8080');
  try {
    if (unix) throw invalid('no path');
    const authority = place.replace(/\/$/, '');
    const proxy = Destination.parseUpstream(authority, scheme === 'ssh' ? SSH_PORT : DEFAULT_PORT);
    const hasPort = splitAuthority(authority)?.port !== undefined;
    return { scheme, login, proxy, hasPort, path: undefined, label: `${scheme}://${proxy.toString()}` };
  } catch {
    throw invalid(
      'an upstream must read [scheme://][user:pass@]host[:port], host:port:user:pass, or [scheme+unix://][user:pass@]/path',
    );
  }
}
