/** Holds SOCKS BIND to the same rules and routes as a tunnel. Load it only with `--socks-bind`. */
import type { Connector } from '../connectors/connector.js';
import { guarded } from './blocked.js';
import { type BindClient, inbound } from '../connectors/inbound.js';
import { parseSources } from '../connectors/tcp.js';
import { timeout } from '../connectors/timeout.js';
import { ProxyError } from '../net/proxy-error.js';
import type { Policy } from '../rules/policy.js';
import type { Routing } from './router.js';
import { isBindOnly } from './upstream-table.js';

export function routeBinds(
  policy: Policy,
  { find, resolver, upstreams: { table, settings } }: Routing,
): (client: BindClient) => Connector {
  const routed = (client: BindClient): Connector => ({
    async connect(destination, context) {
      const { via } = find(destination, context.profiles);
      const upstream = table.get(via);
      if (upstream ? !isBindOnly(upstream) : via !== 'direct')
        throw new ProxyError('blocked', `BIND is refused, as its route is ${via}`);
      const sources = parseSources(upstream?.bind ?? settings.bind);
      const options = { resolver, sources, onlyBound: upstream !== undefined };
      return inbound(client, options).connect(destination, context);
    },
  });
  return (client) => guarded(timeout(routed(client), settings['connect-timeout']), policy);
}
