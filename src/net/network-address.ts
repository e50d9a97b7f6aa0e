/** The address at which other devices find this machine. */
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { type Address, isLoopback, isUnspecified, parseAddress } from './address.js';
import { anyContains, isInside, parseRange, type Range, tryParseRange } from './range.js';

type Interfaces = NodeJS.Dict<Pick<NetworkInterfaceInfo, 'address' | 'cidr' | 'internal'>[]>;

/** Bridges and tunnels of containers, virtual machines and VPNs, which a phone at home cannot reach. */
const VIRTUAL = /^(docker|br-|veth|virbr|vmnet|vbox|lx[cd]|cni|podman|flannel|u?tun|tap|wg|tailscale|zt)/i;
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];

const overlap = (a: Range, b: Range): boolean => isInside(a, b) || isInside(b, a);

function readInterfaces(): Interfaces {
  try {
    return networkInterfaces();
  } catch {
    // A sandbox may hide them.
    return {};
  }
}

/**
 * Gives nothing if only this machine can reach the listener.
 * @param admitted The ranges of the clients. An address on their network comes first.
 */
export function networkAddress(
  listenHost: string,
  admitted: readonly Range[],
  interfaces?: Interfaces,
): string | undefined {
  const bound = parseAddress(listenHost);
  if (!bound || isLoopback(bound)) return undefined;
  if (!isUnspecified(bound)) return bound.text;

  const linkLocal = LINK_LOCAL.map(parseRange);
  const isUsable = (address: Address): boolean =>
    !isLoopback(address) && !anyContains(linkLocal, address) && address.family <= bound.family;
  const candidates = Object.entries(interfaces ?? readInterfaces()).flatMap(([name, entries = []]) =>
    entries.flatMap(({ address: text, cidr, internal }) => {
      const address = parseAddress(text);
      if (!address || !isUsable(address)) return [];
      const subnet = tryParseRange(cidr ?? text);
      const isWithClients = subnet !== undefined && admitted.some((range) => overlap(range, subnet));
      const merits = [isWithClients, !internal && !VIRTUAL.test(name), address.family === 4];
      return [{ text: address.text, rank: merits.reduce((rank, merit) => 2 * rank + Number(merit), 0) }];
    }),
  );
  return candidates.sort((a, b) => b.rank - a.rank)[0]?.text;
}
