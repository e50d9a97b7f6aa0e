/** Sends each destination to the upstream of its route. */
import type { Settings } from '../config/settings.js';
import type { Connector } from '../connectors/connector.js';
import { reject } from '../connectors/reject.js';
import { type Route, routeFinder, selective } from '../connectors/selective.js';
import type { Resolver } from '../dns/resolver.js';
import type { Destination } from '../net/destination.js';
import type { Explanation } from '../stats/status.js';
import { describeUpstream, isBindOnly } from './upstream-table.js';
import type { Upstreams } from './upstreams.js';

export interface Routing {
  readonly connector: Connector;
  readonly resolver: Resolver;
  readonly upstreams: Upstreams;
  /** The name of the upstream that a destination goes through, and the pattern that chose it. */
  readonly find: (destination: Destination, profiles?: readonly string[]) => Explanation['route'];
  /** Whether that upstream may dial the destination itself. */
  readonly mayGoDirect: (name: string) => boolean;
}

export function createRouting(routes: Settings['routes'], upstreams: Upstreams): Routing {
  const { table, defaultName, resolver } = upstreams;
  const otherwise = upstreams.connector(defaultName);
  const findRoute = routeFinder(routes);
  const descriptions = new Map([...table].map(([name, upstream]) => [name, describeUpstream(upstream)]));
  const connectorOf = ({ via, profiles }: Route<string>): Connector =>
    via === 'reject' && profiles
      ? reject(`blocked by a route to reject for profile ${profiles.join(' or ')}`)
      : upstreams.connector(via);
  const withConnectors = routes.map((route) => ({ ...route, via: connectorOf(route) }));

  function mayGoDirect(name: string): boolean {
    const upstream = table.get(name);
    return upstream ? isBindOnly(upstream) || (upstream.of ?? []).some(mayGoDirect) : name === 'direct';
  }

  return {
    connector: routes.length > 0 ? selective(withConnectors, otherwise) : otherwise,
    resolver,
    upstreams,
    mayGoDirect,
    find(destination, profiles) {
      const { via = defaultName, text = null } = findRoute(destination, profiles) ?? {};
      return { via, match: text, description: descriptions.get(via) ?? via };
    },
  };
}
