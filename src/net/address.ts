import { isIPv6 } from 'node:net';
import { networkInterfaces, platform } from 'node:os';

/** An IP address in its one canonical form. An IPv4-mapped IPv6 address is an IPv4 address. */
export interface Address {
  readonly family: 4 | 6;
  readonly text: string;
  readonly bits: bigint;
}

const OCTET = '(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
// The mapped form is how a dual-stack port names IPv4 peers.
const IPV4 = new RegExp(`^(?:::ffff:)?${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

export const LOOPBACK_4: Address = { family: 4, text: '127.0.0.1', bits: 0x7f000001n };
export const LOOPBACK_6: Address = { family: 6, text: '::1', bits: 1n };

/** The URL parser writes an IPv6 address as RFC 5952 asks, and all in hex. */
function shortestIpv6(text: string): string {
  return new URL(`http://[${text}]`).hostname.slice(1, -1);
}

function bitsOfIpv6(text: string): bigint {
  const [start = '', end = ''] = shortestIpv6(text)
    .split('::')
    .map((half) =>
      half
        .split(':')
        .map((group) => group.padStart(4, '0'))
        .join(''),
    );
  return BigInt(`0x${start}${end.padStart(32 - start.length, '0')}`);
}

/** Reads dotted-quad IPv4, or IPv6 without brackets or zone. */
export function parseAddress(text: string): Address | undefined {
  const quad = IPV4.exec(text);
  if (quad) {
    const value = ((Number(quad[1]) * 256 + Number(quad[2])) * 256 + Number(quad[3])) * 256 + Number(quad[4]);
    return { family: 4, text: text.startsWith(':') ? text.slice(7) : text, bits: BigInt(value) };
  }
  if (text === LOOPBACK_6.text) return LOOPBACK_6;
  if (!text.includes(':') || text.includes('%') || !isIPv6(text)) return undefined;
  return addressFromBits(6, bitsOfIpv6(text));
}

/** Reads an address as the system reports it, where a link-local one carries a zone. */
export function parseSystemAddress(text: string): Address | undefined {
  const zone = text.indexOf('%');
  if (zone < 0) return parseAddress(text);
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

export function addressFromBits(family: 4 | 6, bits: bigint): Address {
  if (family === 6 && bits >> 32n !== 0xffffn) {
    return {
      family,
      text: shortestIpv6(
        bits
          .toString(16)
          .padStart(32, '0')
          .replace(/\B(?=(?:.{4})+$)/g, ':'),
      ),
      bits,
    };
  }
  const value = Number(bits & 0xffffffffn);
  const text = `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`;
  return { family: 4, text, bits: BigInt(value) };
}

export function readAddress(bytes: Buffer, offset: number, family: 4 | 6): Address {
  if (family === 4) return addressFromBits(4, BigInt(bytes.readUInt32BE(offset)));
  return addressFromBits(6, (bytes.readBigUInt64BE(offset) << 64n) | bytes.readBigUInt64BE(offset + 8));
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

/** Guards take `0.0.0.0` and `::` for loopback, so that is what we dial. The system would use the `--bind` address. */
export function addressToDial(address: Address): Address {
  if (!isUnspecified(address)) return address;
  return address.family === 4 ? LOOPBACK_4 : LOOPBACK_6;
}

/** A host as it stands in a URL: an IPv6 address gets brackets. */
export function bracketed(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}
