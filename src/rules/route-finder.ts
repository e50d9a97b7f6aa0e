import type { Destination } from '../net/destination.js';
import { blocksOnlyPorts, parsePatterns } from './pattern.js';
import { PatternIndex } from './pattern-index.js';

export interface RouteRule<Via> {
  /** Patterns like those of `--block`. */
  readonly match: readonly string[];
  /** It is only for people for whom one of these is in force. */
  readonly profiles?: readonly string[] | undefined;
  readonly via: Via;
}

/** A route, with the one of its patterns that matched. */
export type MatchedRoute<Via> = Omit<RouteRule<Via>, 'match'> & { readonly match: string };

/** Gives a function that finds the first route for a destination. It never resolves a name. */
export function routeFinder<Via>(
  routes: readonly RouteRule<Via>[],
): (destination: Destination, inForce?: readonly string[]) => MatchedRoute<Via> | undefined {
  if (routes.length === 0) return () => undefined;
  const index = new PatternIndex(
    routes.flatMap(({ match: patterns, via, profiles }, order) =>
      patterns.flatMap((match) =>
        parsePatterns(match).map((pattern) => ({ pattern, match, via, profiles, order })),
      ),
    ),
  );
  return (destination, inForce) =>
    index
      .matches(destination)
      .filter(({ pattern, via }) => !(via === 'reject' && blocksOnlyPorts(pattern, destination.port)))
      .filter(({ profiles }) => !profiles || inForce?.some((name) => profiles.includes(name)))
      .sort((a, b) => a.order - b.order)[0];
}
