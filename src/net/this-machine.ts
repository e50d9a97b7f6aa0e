import { createSocket } from 'node:dgram';
import { realpathSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { type Address, addressToDial, isLoopback, isUnspecified, parseSystemAddress } from './address.js';
import { ignore } from './ignore.js';
import { anyContains, type Range, tryParseRange } from './range.js';

/** Where a listener is bound. */
export type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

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

export function isOnThisMachine(address: Address): boolean {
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
    // A sandbox may hide the interfaces. Guards depend on the answer, so assume that it is local.
    return true;
  }
}

function reaches(endpoint: Endpoint | undefined, address: Address, port: number): boolean {
  if (!endpoint || !('port' in endpoint) || endpoint.port !== port) return false;
  const bound = parseSystemAddress(endpoint.host);
  if (!bound || isUnspecified(bound))
    return bound?.family === 4 && address.family === 6 ? false : isOnThisMachine(address);
  return bound.family === address.family && bound.bits === addressToDial(address).bits;
}

function isSameFile(path: string, other: string): boolean {
  try {
    return realpathSync(path) === realpathSync(other);
  } catch {
    return false;
  }
}

/** The proxy's own listeners, filled in as they open. */
export class OwnPorts {
  proxy: Endpoint | undefined;
  /** Further ones that serve clients. */
  others: readonly Endpoint[] = [];
  admin: Endpoint | undefined;

  isProxy(address: Address, port: number): boolean {
    return reaches(this.proxy, address, port) || this.others.some((each) => reaches(each, address, port));
  }

  isAdmin(address: Address, port: number): boolean {
    return reaches(this.admin, address, port);
  }

  isProxySocket(path: string): boolean {
    return [this.proxy, ...this.others].some((each) => each && 'path' in each && isSameFile(path, each.path));
  }
}
