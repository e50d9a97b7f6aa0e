/** The route of a name that is only looked up. */
import type { LocalNames } from '../dns/local-names.js';
import { ANY_PORT, Destination } from '../net/destination.js';
import type { Grounds } from './decide.js';
import type { Route } from './verdict.js';

const DIRECT: Route = { via: 'direct', match: null };

export const namesUpstream = ({ via }: Route): boolean => via !== 'direct' && via !== 'reject';

/** A route for all names is about the internet. One that names a domain of `--local-dns` is meant. */
function staysLocal(names: LocalNames | undefined, name: string, { match }: Route): boolean {
  if (!names) return false;
  return names.isAnsweredHere(name) || (/^\*?(?::|$)/.test(match ?? '') && names.zoneOf(name) !== undefined);
}

/**
 * A device reaches an upstream only through a transparent port. So a name has the route of the first such port that
 * leads to one. Otherwise it is direct, unless it is rejected on every port.
 */
export function withNameRoutes(
  findRoute: Grounds['findRoute'],
  transparentPorts: () => readonly number[],
  localNames: LocalNames | undefined,
): Grounds['findRoute'] {
  return (destination, profiles) => {
    const route = findRoute(destination, profiles);
    if (destination.port !== ANY_PORT || route.via === 'reject') return route;
    for (const port of transparentPorts()) {
      const onPort = findRoute(Destination.ofName(destination.host, port), profiles);
      if (namesUpstream(onPort) && !staysLocal(localNames, destination.host, onPort)) return onPort;
    }
    return namesUpstream(route) ? DIRECT : route;
  };
}
