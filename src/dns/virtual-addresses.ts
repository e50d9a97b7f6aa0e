/** Gives names addresses that stand for them, so that a connection to such an address tells the name. */
import { type Address, addressFromBits } from '../net/address.js';
import { Destination } from '../net/destination.js';
import { contains, parseRange } from '../net/range.js';

/** Reserved for benchmarks (RFC 2544). */
export const VIRTUAL_RANGE = '198.18.0.0/15';
const RANGE = parseRange(VIRTUAL_RANGE);
/** Those before it are left to the fence itself. */
const FIRST = (RANGE.network << 17n) + 256n;
export const MAX_NAMES = 100_000;
/** Some programs refuse an address that ends in 0 or 255. */
const PER_BLOCK = 254;

const addressAt = (index: number): Address =>
  addressFromBits(4, FIRST + BigInt(256 * Math.floor(index / PER_BLOCK) + (index % PER_BLOCK) + 1));

export const isVirtual = (address: Address): boolean => contains(RANGE, address);

/** A name keeps its address for good, since a program may keep it too. */
export class VirtualAddresses {
  private readonly addresses = new Map<string, Address>();
  private readonly names = new Map<string, string>();

  /** @param ownNames The command's names for itself, which are no destination. */
  constructor(readonly ownNames: readonly string[] = []) {}

  /** Gives nothing once all are taken. */
  addressOf(name: string): Address | undefined {
    const known = this.addresses.get(name);
    if (known || this.addresses.size >= MAX_NAMES) return known;
    const address = addressAt(this.addresses.size);
    this.addresses.set(name, address);
    this.names.set(address.text, name);
    return address;
  }

  nameOf(address: string): string | undefined {
    return this.names.get(address);
  }

  /** The destination by its name, if it is one of these addresses. */
  named(destination: Destination): Destination {
    const name = this.names.get(destination.host);
    return name === undefined ? destination : Destination.ofName(name, destination.port);
  }
}
