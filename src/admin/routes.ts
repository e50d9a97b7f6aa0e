/** The table of the API's routes. A feature lists its own in a file of its own, and start.ts joins them. */
import type { PageRule } from '../config/edits.js';
import { invalid } from '../net/proxy-error.js';
import type { DaemonView } from './daemon-view.js';
import type { HouseholdStore } from './household-store.js';

/** What a feature makes its routes from. */
export interface RouteContext {
  readonly daemon: DaemonView;
  readonly household: HouseholdStore;
}

/** The detail is given apart, since `--no-log` leaves it out. It is for whatever names a destination or a client. */
export type LogChange = (what: string, detail?: PageRule | string) => void;

/** How a request came to the admin listener. */
export interface Arrival {
  /** Its Host field. */
  readonly host: string | undefined;
  readonly localAddress: string | undefined;
}

export interface Reading {
  /** The parts of the path that stand where the route has a `*`, decoded. */
  readonly params: readonly string[];
  readonly query: URLSearchParams;
  readonly arrival: Arrival;
}

export interface Changing extends Reading {
  readonly body: string;
  readonly log: LogChange;
}

interface AnyRoute {
  /** Its answer is an address or a link for clients, which must stay whole even if a secret has the same host. */
  readonly isForClients?: boolean;
}

interface ReadRoute extends AnyRoute {
  readonly method: 'GET';
  /** A `*` stands for one part, as in `/api/rules/*`. */
  readonly path: string;
  /** Gives the answer, or a promise of it, to be sent as JSON. */
  readonly read: (request: Reading) => unknown;
}

/** It is served only with `--admin-edit`. */
export interface ChangeRoute extends AnyRoute {
  readonly method: 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly path: string;
  /** The default is 4 KiB. */
  readonly maxBodyBytes?: number;
  readonly change: (request: Changing) => Promise<[status: number, result: unknown]>;
}

export type Route = ReadRoute | ChangeRoute;

export function routesAt(routes: readonly Route[], path: string): Route[] {
  const parts = path.split('/');
  return routes.filter((route) => {
    const wanted = route.path.split('/');
    const fits = (part: string, index: number): boolean =>
      part === '*' ? parts[index] !== '' : part === parts[index];
    return wanted.length === parts.length && wanted.every(fits);
  });
}

export function paramsOf(route: Route, path: string): string[] {
  const wanted = route.path.split('/');
  try {
    return path
      .split('/')
      .filter((_, index) => wanted[index] === '*')
      .map(decodeURIComponent);
  } catch {
    throw invalid('the path has a % that is not part of a UTF-8 escape');
  }
}

export function wholeNumber(query: URLSearchParams, name: string, least: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^\d{1,16}$/.test(text) && Number(text) >= least) return Number(text);
  throw invalid(`${name} must be a whole number of ${least} or more`);
}
