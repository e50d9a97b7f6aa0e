/** Decides where a UDP datagram may go, by the same rules and routes as a tunnel. */
import { refusalOf } from './blocked.js';
import { parseSources, permitted, requireSource } from '../connectors/tcp.js';
import type { Address } from '../net/address.js';
import type { Client } from '../net/client.js';
import { ProxyError } from '../net/proxy-error.js';
import type { Policy } from '../rules/policy.js';
import type { UdpSettings } from '../server/settings.js';
import type { Routing } from './router.js';

/** An association outlasts reloads and can name new destinations, so `checkUser` is asked again for each. */
export function routeDatagrams(
  policy: Policy,
  { find, resolver, upstreams }: Routing,
  checkUser: (client: Client) => ProxyError | undefined,
): UdpSettings['route'] {
  return async (destination, client, profiles) => {
    const { local } = client;
    const refusal = checkUser(client) ?? refusalOf(policy.check(destination, local, profiles));
    if (refusal) throw refusal;
    const { via } = find(destination, profiles);
    const way = upstreams.udpWay(via);
    if (!way) throw new ProxyError('blocked', `UDP is dropped, as its route is ${via}`);
    if (way === 'upstream') return { upstream: upstreams.connector(via) };

    const upstream = upstreams.table.get(via);
    const sources = parseSources(upstream?.bind ?? upstreams.settings.bind);
    const checkRules = (address: Address): ProxyError | undefined =>
      destination.address
        ? undefined
        : refusalOf(policy.checkAddress(address, destination.port, local, profiles), address);
    const found = destination.address ? [destination.address] : await resolver(destination.host);
    const addresses = permitted(found, upstream ? requireSource(sources, checkRules) : checkRules);
    // A lost datagram gives no error, so there is no second try. IPv4 is the likelier to arrive.
    const address = addresses.reduce((best, each) => (each.family < best.family ? each : best));
    return { address, source: sources[address.family] };
  };
}
