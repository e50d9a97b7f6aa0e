/** How SOCKS BIND waits on a route. Load it only with `--socks-bind`. */
import { type BindClient, inbound } from '../connectors/inbound.js';
import { timeout } from '../connectors/timeout.js';
import type { Adapt } from './router.js';
import type { Upstreams } from './upstreams.js';

export function routeBinds(upstreams: Upstreams): (client: BindClient) => Adapt {
  const { resolver, settings } = upstreams;
  return (client) =>
    (_routed, { via }) =>
      timeout(inbound(client, { resolver, ...upstreams.sourcesOf(via) }), settings['connect-timeout']);
}
