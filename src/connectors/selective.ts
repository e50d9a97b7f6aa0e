import { routeFinder, type RouteRule } from '../rules/route-finder.js';
import type { Connector } from './connector.js';

/** Uses the first route that matches, or else `otherwise`. It is for the library; our own routes are in routing/. */
export function selective(routes: readonly RouteRule<Connector>[], otherwise: Connector): Connector {
  const find = routeFinder(routes);
  return {
    connect: (destination, context) => (find(destination)?.via ?? otherwise).connect(destination, context),
  };
}
