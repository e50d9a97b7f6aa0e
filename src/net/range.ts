import { type Address, addressFromBits, fromLibrary, parseWithPrefix } from './address.js';
import { invalid } from './proxy-error.js';
import { quote } from './text.js';

/** A CIDR range. `network` holds only the first `prefix` bits. */
export interface Range {
  readonly family: 4 | 6;
  readonly prefix: number;
  readonly network: bigint;
}

const WIDTH = { 4: 32, 6: 128 } as const;
const MAPPED_PREFIX = 96;
const STARRED_IPV4 = /^((?:\d{1,3}\.){1,3})\*(?:\.\*){0,2}$/;

export function rangeAround({ family, bits }: Address, prefix: number = WIDTH[family]): Range {
  return { family, prefix, network: bits >> BigInt(WIDTH[family] - prefix) };
}

/** Reads `10.0.0.0/8`, `fc00::/7`, `192.168.1.*` or a single address. */
export function tryParseRange(text: string): Range | undefined {
  const octets = STARRED_IPV4.exec(text)?.[1]?.split('.').slice(0, -1);
  if (octets) return tryParseRange(`${[...octets, 0, 0, 0].slice(0, 4).join('.')}/${8 * octets.length}`);
  const [, host = '', length] = /^\[?([^/[\]]+)\]?(\/\d{1,3})?$/.exec(text) ?? [];
  const parsed = parseWithPrefix(host, length?.replace(/\/0+(?=\d)/, '/'));
  if (!parsed) return undefined;
  const address = fromLibrary(parsed);
  const prefix = parsed.subnetMask - (address.family === 4 && host.includes(':') ? MAPPED_PREFIX : 0);
  return prefix >= 0 ? rangeAround(address, prefix) : undefined;
}

export function parseRange(text: string): Range {
  const range = tryParseRange(text);
  if (!range) throw invalid(`${quote(text)} is not an IP address or a range such as 10.0.0.0/8`);
  return range;
}

/** The fewest ranges that hold the addresses from `first` to `last`. None if those are out of order. */
export function rangesBetween(first: Address, last: Address): Range[] {
  const { family } = first;
  const ranges: Range[] = [];
  for (let next = first.bits; family === last.family && next <= last.bits;) {
    // A range begins at a multiple of its size, and `next & -next` is the largest power of two that divides `next`.
    const [aligned, left] = [next & -next, last.bits - next + 1n];
    const hostBits = BigInt((aligned > 0n && aligned < left ? aligned : left).toString(2).length - 1);
    ranges.push({ family, prefix: WIDTH[family] - Number(hostBits), network: next >> hostBits });
    next += 1n << hostBits;
  }
  return ranges;
}

export function contains(range: Range, { family, bits }: Address): boolean {
  return range.family === family && bits >> BigInt(WIDTH[family] - range.prefix) === range.network;
}

export function anyContains(ranges: readonly Range[], address: Address): boolean {
  return ranges.some((range) => contains(range, address));
}

export function isInside(inner: Range, outer: Range): boolean {
  return (
    inner.family === outer.family &&
    inner.prefix >= outer.prefix &&
    inner.network >> BigInt(inner.prefix - outer.prefix) === outer.network
  );
}

/** The ranges of the addresses that are in both sets. */
export function commonRanges(some: readonly Range[], others: readonly Range[]): Range[] {
  const fromSome = some.filter((range) => others.some((other) => isInside(range, other)));
  const isNew = (range: Range): boolean => !fromSome.some((taken) => isInside(range, taken));
  return [
    ...fromSome,
    ...others.filter((other) => isNew(other) && some.some((range) => isInside(other, range))),
  ];
}

/** One that is neither the first nor the last, as those often have a meaning of their own. */
export function addressWithin({ family, prefix, network }: Range): Address {
  const size = 1n << BigInt(WIDTH[family] - prefix);
  return addressFromBits(family, network * size + (size * 5n) / 7n);
}

export function formatRange({ family, prefix, network }: Range): string {
  const { text } = addressFromBits(family, network << BigInt(WIDTH[family] - prefix));
  return prefix === WIDTH[family] ? text : `${text}/${prefix}`;
}
