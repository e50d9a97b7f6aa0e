/** Tells whether a DNS server is our own name server, which would ask itself without end. */
import { type Address, addressToDial, isUnspecified, parseSystemAddress } from '../net/address.js';
import { isOnThisMachine } from '../net/this-machine.js';
import type { DnsSettings } from './dns-settings.js';

type Place = DnsSettings['serve-dns'][number];

/** In a container, the firewall takes port 53 of this address to Docker's own server. */
const DOCKER_DNS = '127.0.0.11';

function isReachedAt(bound: Address, address: Address): boolean {
  if (!isUnspecified(bound))
    return bound.family === address.family && bound.bits === addressToDial(address).bits;
  return address.family <= bound.family && address.text !== DOCKER_DNS && isOnThisMachine(address, false);
}

export function isOwnServer(server: Place, served: readonly Place[]): boolean {
  const address = parseSystemAddress(server.host);
  return served.some(({ host, port }) => {
    const bound = parseSystemAddress(host);
    return port === server.port && bound && address && isReachedAt(bound, address);
  });
}
