/** Which addresses are this machine's own. */
import { createSocket } from 'node:dgram';
import { networkInterfaces } from 'node:os';
import { type Address, isLoopback, isUnspecified, parseSystemAddress } from './address.js';
import { ignore } from './ignore.js';
import { anyContains, type Range, tryParseRange } from './range.js';

const INTERFACES_FRESH_MS = 1000;
const DISCARD_PORT = 9;

interface Interfaces {
  readonly readAt: number;
  /** Those of each interface. */
  readonly addresses: readonly (readonly Address[])[];
  readonly ranges: readonly Range[];
}

let interfaces: Interfaces | undefined;

/**
 * The address that the system would send from. Connecting a UDP socket sends nothing, and the stub `lookup`
 * makes it finish at once.
 */
export function sourceFor({ family, text }: Address): Address | undefined {
  const probe = createSocket({
    type: family === 4 ? 'udp4' : 'udp6',
    lookup: (host, _options, found) => found(null, host, family),
  }).on('error', ignore);
  try {
    probe.connect(DISCARD_PORT, text);
    return parseSystemAddress(probe.address().address);
  } finally {
    probe.close();
  }
}

/** Throws in a sandbox that hides them. */
function currentInterfaces(): Interfaces {
  if (interfaces && performance.now() - interfaces.readAt <= INTERFACES_FRESH_MS) return interfaces;
  const all = Object.values(networkInterfaces()).map((entries = []) => entries);
  return (interfaces = {
    readAt: performance.now(),
    addresses: all.map((entries) => entries.flatMap(({ address }) => parseSystemAddress(address) ?? [])),
    // With a range on loopback, every address in it is this machine.
    ranges: all
      .flat()
      .flatMap(({ address, cidr, internal }) => tryParseRange(internal && cidr ? cidr : address) ?? []),
  });
}

/** @param ifHidden For a sandbox that hides the interfaces. Guards have to assume that the address is local. */
export function isOnThisMachine(address: Address, ifHidden = true): boolean {
  if (isLoopback(address) || isUnspecified(address)) return true;
  try {
    // A device with no carrier, such as an idle docker0, is not listed, but its address is served.
    return anyContains(currentInterfaces().ranges, address) || sourceFor(address)?.bits === address.bits;
  } catch {
    return ifHidden;
  }
}

/** An IPv4 address of the interface that has this IPv6 address. Throws if the interfaces are hidden. */
export function ipv4Beside(address: Address): Address | undefined {
  return currentInterfaces()
    .addresses.find((all) => all.some(({ family, bits }) => family === 6 && bits === address.bits))
    ?.find((each) => each.family === 4 && isLoopback(each) === isLoopback(address));
}
