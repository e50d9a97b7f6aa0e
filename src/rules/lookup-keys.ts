/** Names and ranges are both found by exact keys, so a look-up takes the same time however many there are. */
import type { Address } from '../net/address.js';
import { type Range, rangeAround } from '../net/range.js';

/** What is looked up: a name, or an address together with its text. */
export interface Subject {
  readonly host: string;
  readonly address: Address | undefined;
  readonly port: number;
  /** Set when the address is checked on its own, as for what a name resolves to. */
  readonly resolved?: boolean;
}

/** The prefix lengths that an index holds, for each family. */
export type Prefixes = Record<4 | 6, Set<number>>;

export function noPrefixes(): Prefixes {
  return { 4: new Set(), 6: new Set() };
}

/** No name has a slash, so ranges and names can share a table. */
export function rangeKey({ family, prefix, network }: Range): string {
  return `${family}/${prefix}/${network.toString(16)}`;
}

/** Gives nothing for the key of a name. */
export function rangeOfKey(key: string): Range | undefined {
  if (!key.includes('/')) return undefined;
  const [family, prefix, network = '0'] = key.split('/');
  return { family: family === '4' ? 4 : 6, prefix: Number(prefix), network: BigInt(`0x${network}`) };
}

/** Visits the name and each of its parents, or each range around the address that the index may hold. */
export function forEachKey(
  { host, address }: Subject,
  prefixes: Prefixes,
  visit: (key: string, range: Range | undefined) => void,
): void {
  if (address) {
    for (const prefix of prefixes[address.family]) {
      const range = rangeAround(address, prefix);
      visit(rangeKey(range), range);
    }
    return;
  }
  let start = 0;
  do visit(host.slice(start), undefined);
  while ((start = host.indexOf('.', start) + 1) > 0);
}
