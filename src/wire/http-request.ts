import { isAscii } from 'node:buffer';
import { bracketed } from '../net/address.js';
import { Destination } from '../net/destination.js';
import { decodeLoginText, type Login } from '../net/login.js';
import { requestFraming } from './http-framing.js';
import { HttpError, listField, type RequestHead, singleField } from './http-head.js';

/** A request head, and what it means. */
export interface HttpRequest extends RequestHead {
  /** None for a request that is addressed to the proxy itself. */
  readonly destination: Destination | undefined;
  /** Its URL is `https://`, so we speak TLS to the origin. */
  readonly secure: boolean;
  /** The value for Host. */
  readonly authority: string;
  /** What an origin gets in its place, from a client that took us for that origin. */
  readonly originHost?: string;
  /** An HTTP upstream is asked for a tunnel, and does not get the request itself. */
  readonly needsTunnel?: boolean;
  /** With its query. It is `*` when OPTIONS asks about the whole server. */
  readonly path: string;
  readonly framing: number | 'chunked';
  /** The names that the Connection field lists. */
  readonly connectionOptions: readonly string[];
  readonly keepAlive: boolean;
  readonly upgrade: boolean;
  readonly expectsContinue: boolean;
  /** How many more proxies may forward a TRACE or OPTIONS (RFC 9110 section 7.6.2). */
  readonly maxForwards: number | undefined;
}

type Target = Pick<HttpRequest, 'destination' | 'secure' | 'authority' | 'path'>;

const ABSOLUTE_URL = /^([a-z][a-z\d+.-]*):\/\/([^/?#]*)(.*)$/is;

/** wget, Java and PHP leave a URL's `user:password@` in the request line. It is not ours to send on or to log. */
const withoutLogin = (authority: string): string =>
  authority.includes('@') ? authority.slice(authority.lastIndexOf('@') + 1) : authority;

function parseAuthority(text: string, defaultPort: number): Destination {
  const decoded = /[\x80-\xff]/.test(text) ? Buffer.from(text, 'latin1').toString('utf8') : text;
  return Destination.parse(decoded, defaultPort);
}

/** Some clients write an IPv6 address without brackets. The last colon then starts the port. */
function parseConnectTarget(authority: string): Destination {
  if (authority.includes('@')) throw new HttpError('the destination of CONNECT must not hold a login');
  const colon = authority.lastIndexOf(':');
  const lacksBrackets = authority.indexOf(':') < colon && !authority.startsWith('[');
  return parseAuthority(
    lacksBrackets ? `[${authority.slice(0, colon)}]${authority.slice(colon)}` : authority,
    443,
  );
}

/** Host keeps the client's spelling, unless the next server could read that as another host, as with `0x7f.1`. */
function hostValue(written: string, destination: Destination, defaultPort: number): string {
  const host = bracketed(destination.host);
  if (written.toLowerCase().startsWith(host) && /^\.?(?::\d+)?$/.test(written.slice(host.length)))
    return written;
  return destination.port === defaultPort ? host : destination.toString();
}

/** The next request is most often for the same site, so the last one is not parsed again. */
let lastSite: { written: string; secure: boolean; destination: Destination; host: string } | undefined;

function parseTarget(head: RequestHead): Target {
  const { method, target } = head;
  const host = singleField(head, 'host');
  if (method === 'CONNECT')
    return { destination: parseConnectTarget(target), secure: false, authority: '', path: '' };
  if (target.startsWith('/') || target === '*')
    return { destination: undefined, secure: false, authority: host ?? '', path: target };

  const [, scheme, loginAndHost = '', rest = ''] = ABSOLUTE_URL.exec(target) ?? [];
  if (scheme === undefined) throw new HttpError('the request target is not a URL');
  const protocol = scheme.toLowerCase();
  const secure = protocol === 'https';
  if (!secure && protocol !== 'http')
    throw new HttpError('only http:// and https:// URLs are forwarded; use CONNECT for others');
  const authority = withoutLogin(loginAndHost);
  if (lastSite?.written !== authority || lastSite.secure !== secure) {
    const defaultPort = secure ? 443 : 80;
    const destination = parseAuthority(authority, defaultPort);
    lastSite = {
      written: authority,
      secure,
      destination,
      host: hostValue(authority, destination, defaultPort),
    };
  }
  return {
    destination: lastSite.destination,
    secure,
    authority: lastSite.host,
    path: rest.startsWith('/') ? rest : rest === '' && method === 'OPTIONS' ? '*' : `/${rest}`,
  };
}

/** A value that is no number is ignored, and goes on as it is. */
function parseMaxForwards(head: RequestHead): number | undefined {
  const value = singleField(head, 'max-forwards') ?? '';
  return /^\d+$/.test(value) ? Math.min(Number(value), 2 ** 31 - 1) : undefined;
}

export function interpretRequest(head: RequestHead): HttpRequest {
  const { method, target, http10, fields } = head;
  const { destination, secure, authority, path } = parseTarget(head);
  const framing = requestFraming(head);
  if (method === 'CONNECT' && framing !== 0) throw new HttpError('CONNECT has no body');

  const connectionOptions = listField(head, 'connection');
  const options = connectionOptions.concat(listField(head, 'proxy-connection'));
  const keepAlive = !options.includes('close') && (!http10 || options.includes('keep-alive'));
  const upgrade =
    !http10 && connectionOptions.includes('upgrade') && fields.some(({ key }) => key === 'upgrade');
  const expectsContinue = framing !== 0 && !http10 && listField(head, 'expect').includes('100-continue');
  return {
    method,
    target,
    http10,
    fields,
    destination,
    secure,
    authority,
    path,
    framing,
    connectionOptions,
    keepAlive,
    upgrade,
    expectsContinue,
    maxForwards: method === 'OPTIONS' || method === 'TRACE' ? parseMaxForwards(head) : undefined,
  };
}

/** The request of a client that takes us for the site. It is for the name in Host, on the port that was reached. */
export function asIntercepted(
  request: HttpRequest,
  port: number,
): HttpRequest & { destination: Destination } {
  if (request.method === 'CONNECT') throw new HttpError('this port takes no CONNECT');
  const written = singleField(request, 'host');
  if (!written) throw new HttpError('the request has no Host');
  const named = parseAuthority(written, 80);
  if (request.secure || (request.destination && request.destination.host !== named.host))
    throw new HttpError('the request target is not the site in Host');
  const destination = named.port === port ? named : Destination.of(named.host, port);
  const originHost = hostValue(written, named, 80);
  // An upstream dials the port that it reads.
  const authority = destination === named ? originHost : destination.toString();
  // A browser that knows of a proxy does the same, as most proxies drop an Upgrade.
  const needsTunnel = request.upgrade && listField(request, 'upgrade').includes('websocket');
  // The client counts no hop for us.
  return { ...request, destination, authority, originHost, needsTunnel, maxForwards: undefined };
}

/** Reads Basic credentials (RFC 7617). */
export function parseBasic(value: string | undefined): Login | undefined {
  const encoded = /^basic +([a-z\d+/]+={0,2})$/i.exec(value ?? '')?.[1];
  if (encoded === undefined) return undefined;
  const bytes = Buffer.from(encoded, 'base64');
  const colon = bytes.indexOf(0x3a);
  if (colon < 0) return undefined;
  if (isAscii(bytes))
    return { user: bytes.toString('latin1', 0, colon), password: bytes.toString('latin1', colon + 1) };
  return {
    user: decodeLoginText(bytes.subarray(0, colon)),
    password: decodeLoginText(bytes.subarray(colon + 1)),
  };
}

export function formatBasic({ user, password }: Login): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}
