/** Which addresses are this machine's own. */
import { createSocket } from 'node:dgram';
import { networkInterfaces } from 'node:os';
import { type Address, isLoopback, isUnspecified, parseSystemAddress } from './address.js';
import { ignore } from './ignore.js';
import { anyContains, type Range, tryParseRange } from './range.js';

const INTERFACES_FRESH_MS = 1000;
const DISCARD_PORT = 9;
let interfaces: { readAt: number; ranges: Range[] } | undefined;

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

/** @param ifHidden For a sandbox that hides the interfaces. Guards have to assume that the address is local. */
export function isOnThisMachine(address: Address, ifHidden = true): boolean {
  if (isLoopback(address) || isUnspecified(address)) return true;
  try {
    if (!interfaces || performance.now() - interfaces.readAt > INTERFACES_FRESH_MS) {
      const all = Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
      interfaces = {
        readAt: performance.now(),
        // With a range on loopback, every address in it is this machine.
        ranges: all.flatMap(
          ({ address, cidr, internal }) => tryParseRange(internal && cidr ? cidr : address) ?? [],
        ),
      };
    }
    // A device with no carrier, such as an idle docker0, is not listed, but its address is served.
    return anyContains(interfaces.ranges, address) || sourceFor(address)?.bits === address.bits;
  } catch {
    return ifHidden;
  }
}
