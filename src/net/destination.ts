import { domainToASCII } from 'node:url';
import { type Address, bracketed, parseAddress, parseWireAddress, parseZonedAddress } from './address.js';
import { invalid } from './proxy-error.js';
import { quote } from './text.js';

export const MAX_NAME_LENGTH = 253;
/** @internal The port of a name that is only looked up. It may then be used with any. */
export const ANY_PORT = -1;
const NAME = /^(?:[a-z\d_-]{1,63}\.)*[a-z\d_-]{1,63}$/;
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[\da-f]*)$/;
const NAME_CHARACTERS = /^[\w.\-\u00a1-\uffff]+$/;
const AUTHORITY = /^(\[[^\]]*\]|[^:[\]]*)(?::(\d*))?$/;

/** A name in lower-case punycode without a final dot, or the address that it spells. */
export function parseHost(text: string): string | Address | undefined {
  const literal = parseWireAddress(
    text.startsWith('[') && text.endsWith(']') && text.includes(':') ? text.slice(1, -1) : text,
  );
  if (literal) return literal;
  if (text.length <= MAX_NAME_LENGTH && NAME.test(text) && !ENDS_IN_NUMBER.test(text)) return text;
  if (text.length > 4 * MAX_NAME_LENGTH || !NAME_CHARACTERS.test(text)) return undefined;

  // This also turns decimal, hex, octal and short IPv4 forms into a dotted quad.
  const name = domainToASCII(text).replace(/\.$/, '');
  if (ENDS_IN_NUMBER.test(name)) return parseAddress(name);
  return name.length <= MAX_NAME_LENGTH && NAME.test(name) ? name : undefined;
}

/** Splits `host`, `host:port` or `[v6]:port`, and checks neither part. */
export function splitAuthority(text: string): { host: string; port: number | undefined } | undefined {
  const parts = AUTHORITY.exec(text);
  return parts ? { host: parts[1] ?? '', port: parts[2] ? Number(parts[2]) : undefined } : undefined;
}

/**
 * Where a client wants to go, validated and normalised.
 *
 * @example Destination.parse('Example.com:443').host // 'example.com'
 */
export class Destination {
  /** A lower-case punycode name, or an address without brackets. */
  readonly host: string;
  readonly port: number;
  /** @internal Set when the host is an address. */
  readonly address: Address | undefined;
  private readonly authority: string;

  private constructor(host: string | Address, port: number) {
    this.host = typeof host === 'string' ? host : host.text;
    this.port = port;
    this.address = typeof host === 'string' ? undefined : host;
    this.authority = port === ANY_PORT ? this.host : `${bracketed(this.host)}:${port}`;
  }

  /** Throws a `ProxyError` of kind `invalid` for an impossible host or port. */
  static of(host: string, port: number): Destination {
    const parsed = parseHost(host);
    if (!parsed) throw invalid(`${quote(host)} is not a valid host`);
    if (!Number.isInteger(port) || port < 1 || port > 65535) throw invalid('the port must be 1 to 65535');
    return new Destination(parsed, port);
  }

  /** @internal The host that is to connect to us. Its port is often not known, and then 0. */
  static ofPeer(host: string, port: number): Destination {
    const known = Destination.of(host, port || 1);
    return port === 0 ? new Destination(known.address ?? known.host, 0) : known;
  }

  /** @internal What a DNS query asks about, in lower case. It is a name also where it reads like an address. */
  static ofName(name: string, port = ANY_PORT): Destination {
    return new Destination(name, port);
  }

  /** @internal Reads where an upstream is. Unlike a client's destination, that may have an IPv6 zone. */
  static parseUpstream(authority: string, defaultPort?: number): Destination {
    const zoned = /^\[(.*%.*)\](.*)$/.exec(authority);
    const address = zoned && parseZonedAddress(zoned[1] ?? '');
    if (!address) return Destination.parse(authority, defaultPort);
    return new Destination(address, Destination.parse(`[::]${zoned[2] ?? ''}`, defaultPort).port);
  }

  /** Reads `host:port` or `[v6]:port`. */
  static parse(authority: string, defaultPort?: number): Destination {
    const parts = splitAuthority(authority);
    const port = parts?.port ?? defaultPort;
    if (!parts || port === undefined) throw invalid('the destination must read host:port');
    return Destination.of(parts.host, port);
  }

  toString(): string {
    return this.authority;
  }

  toJSON(): string {
    return this.authority;
  }
}

/** Names that mean loopback wherever they are resolved (RFC 6761). */
export function isLocalhost(host: string): boolean {
  return host === 'localhost' || host.endsWith('.localhost');
}
