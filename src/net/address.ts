import { isIP } from 'node:net';
import { networkInterfaces, platform } from 'node:os';
import { Address4, Address6 } from 'ip-address';

/** An IP address in its one canonical form. An IPv4-mapped IPv6 address is an IPv4 address. */
export interface Address {
  readonly family: 4 | 6;
  readonly text: string;
  readonly bits: bigint;
}

const OCTET = '(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
// The mapped form is how a dual-stack port names IPv4 peers.
const DOTTED_QUAD = new RegExp(`^(?:::ffff:)?${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

export const LOOPBACK_4: Address = { family: 4, text: '127.0.0.1', bits: 0x7f000001n };
export const LOOPBACK_6: Address = { family: 6, text: '::1', bits: 1n };

const isMapped = (bits: bigint): boolean => bits >> 32n === 0xffffn;

/** @internal Reads an address with no brackets or zone, and the `/prefix` that may follow it. */
export function parseWithPrefix(host: string, prefix = ''): Address4 | Address6 | undefined {
  // The library refuses by throwing, which is too slow for the names of a long list.
  const family = host.includes('%') ? 0 : isIP(host);
  if (family === 0) return undefined;
  try {
    return family === 4 ? new Address4(host + prefix) : new Address6(host + prefix);
  } catch {
    return undefined;
  }
}

/** @internal */
export function fromLibrary(parsed: Address4 | Address6): Address {
  const bits = parsed.bigInt();
  if (parsed instanceof Address4) return { family: 4, text: parsed.correctForm(), bits };
  return isMapped(bits) ? addressFromBits(4, bits) : { family: 6, text: parsed.correctForm(), bits };
}

/** Reads dotted-quad IPv4, or IPv6 without brackets or zone. */
export function parseAddress(text: string): Address | undefined {
  const parsed = parseWithPrefix(text);
  return parsed && fromLibrary(parsed);
}

/** Like `parseAddress`, for what each connection brings. The forms that the kernel reports most skip the library. */
export function parseWireAddress(text: string): Address | undefined {
  const quad = DOTTED_QUAD.exec(text);
  if (quad) {
    const value = ((Number(quad[1]) * 256 + Number(quad[2])) * 256 + Number(quad[3])) * 256 + Number(quad[4]);
    return { family: 4, text: text.startsWith(':') ? text.slice(7) : text, bits: BigInt(value) };
  }
  if (text === LOOPBACK_6.text) return LOOPBACK_6;
  return text.includes(':') ? parseAddress(text) : undefined;
}

/** Reads an address as the system reports it, where a link-local one carries a zone. */
export function parseSystemAddress(text: string): Address | undefined {
  const zone = text.indexOf('%');
  if (zone < 0) return parseWireAddress(text);
  const address = parseAddress(text.slice(0, zone));
  return address && { ...address, text };
}

let lastPeer: { text: string; address: Address | undefined } | undefined;

/** Like `parseSystemAddress`. A client opens its connections in bursts, and one object for them all saves memory. */
export function parsePeerAddress(text: string): Address | undefined {
  if (text !== lastPeer?.text) lastPeer = { text, address: parseSystemAddress(text) };
  return lastPeer.address;
}

/** Except on Windows, libuv knows a zone only by its interface's name. */
function interfaceName(zone: string): string {
  if (!/^\d+$/.test(zone) || platform() === 'win32') return zone;
  const named = Object.entries(networkInterfaces()).find(([, entries]) =>
    entries?.some(({ scopeid }) => scopeid === Number(zone)),
  );
  return named?.[0] ?? zone;
}

/** Reads an address from the settings, where IPv6 may have a zone: `fe80::1%eth0`, or `%25eth0` as in a URL. */
export function parseZonedAddress(text: string): Address | undefined {
  const [, host = '', zone] = /^([^%]*)(?:%(?:25)?([\w.-]+))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (zone === undefined) return address;
  return address?.family === 6 ? { ...address, text: `${address.text}%${interfaceName(zone)}` } : undefined;
}

export function withoutZone(host: string): string {
  return host.replace(/%.*/, '');
}

/** For IPv4, only the last 32 bits count. */
export function addressFromBits(family: 4 | 6, bits: bigint): Address {
  return fromLibrary(family === 4 ? Address4.fromBigInt(bits & 0xffffffffn) : Address6.fromBigInt(bits));
}

export function readAddress(bytes: Buffer, offset: number, family: 4 | 6): Address {
  if (family === 6)
    return addressFromBits(6, (bytes.readBigUInt64BE(offset) << 64n) | bytes.readBigUInt64BE(offset + 8));
  const value = bytes.readUInt32BE(offset);
  const text = `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`;
  return { family: 4, text, bits: BigInt(value) };
}

export function addressBytes({ family, bits }: Address): Buffer {
  return Buffer.from(bits.toString(16).padStart(family === 4 ? 8 : 32, '0'), 'hex');
}

export function isLoopback({ family, bits }: Address): boolean {
  return family === 4 ? bits >> 24n === 127n : bits === 1n;
}

/** `0.0.0.0` or `::`. Listening on it means every address. */
export function isUnspecified(address: Address): boolean {
  return address.bits === 0n;
}

/** Whether listeners on these two would get the same clients. `::` takes IPv4 too. */
export function overlaps(a: Address, b: Address): boolean {
  const covers = (wide: Address, other: Address): boolean =>
    isUnspecified(wide) && wide.family >= other.family;
  return (a.family === b.family && a.bits === b.bits) || covers(a, b) || covers(b, a);
}

/** Guards take `0.0.0.0` and `::` for loopback, so that is what we dial. The system would use the `--bind` address. */
export function addressToDial(address: Address): Address {
  if (!isUnspecified(address)) return address;
  return address.family === 4 ? LOOPBACK_4 : LOOPBACK_6;
}

/** A host as it stands in a URL: an IPv6 address gets brackets. */
export function bracketed(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

/** Takes off the brackets of an IPv6 address as it stands in a URL. */
export function unbracketed(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}
