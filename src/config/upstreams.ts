/** The `[upstreams.NAME]` and `[[routes]]` tables of the config file. */
import { checkChain } from '../connectors/chain.js';
import { PICKS } from '../connectors/pools/picks.js';
import { parseSources } from '../connectors/tcp.js';
import { Destination } from '../net/destination.js';
import { quote } from '../net/text.js';
import type { Upstream } from '../routing/upstream-table.js';
import type { RouteRule } from '../rules/route-finder.js';
import { choice, file, patterns, time, timeOrZero } from './definition.js';
import { DEFINITIONS } from './definitions.js';
import { nearMiss } from '../net/near-miss.js';
import { isTable, readTable } from './toml-table.js';
import { UsageError, within } from '../net/usage-error.js';
import * as values from './values.js';

const MAX_TRIES = 100;
const BUILT_IN: readonly string[] = ['direct', 'reject'];

export interface RoutingTables {
  readonly upstreams: ReadonlyMap<string, Upstream>;
  readonly routes: readonly RouteRule<string>[];
}

export const UPSTREAM_KEYS = {
  proxy: DEFINITIONS.proxy,
  list: DEFINITIONS['proxy-list'],
  'list-scheme': DEFINITIONS['proxy-list-scheme'],
  of: { shape: 'list', help: 'the upstreams that make up this pool' },
  pick: { ...choice(...PICKS), help: 'how the pool picks a member' },
  check: {
    shape: 'single',
    parse: (text: string) => Destination.parse(text).toString(),
    help: 'test each member in the background with a tunnel to this host:port',
  },
  'check-every': { ...time, help: 'how often each member is tested' },
  bind: { ...DEFINITIONS.bind, orOne: true },
  'ssh-key': { ...file, help: 'log in to SSH hops with this key' },
  'ssh-known-hosts': { ...file, help: 'check the keys of SSH hops against this file' },
  timeout: { ...time, help: 'for all tries and delays together' },
  tries: {
    shape: 'single',
    parse: (text: string) => values.count(text, MAX_TRIES),
    integer: 'only',
    help: 'how many times to try',
  },
  delay: { ...timeOrZero, help: 'a wait before each try' },
} as const;

export const ROUTE_KEYS = {
  match: { ...patterns, help: 'the destinations that take this route' },
  profiles: { shape: 'list', help: 'only for people for whom one of these profiles holds' },
  via: { shape: 'single', help: 'the name of an upstream, or direct, or reject' },
} as const;

export function readSubtable(
  table: unknown,
  schema: Parameters<typeof readTable>[1],
  folder: string,
): Record<string, unknown> {
  if (!isTable(table)) throw new UsageError('it must be a table');
  const misplaced = (key: string): string =>
    Object.hasOwn(DEFINITIONS, key) ? ' (top-level keys go above the first [table])' : '';
  return readTable(table, schema, folder, (key) => misplaced(key) || nearMiss(key, Object.keys(schema)));
}

export function checkName(name: string): void {
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.'\u2019 -]*$/u.test(name))
    throw new UsageError("a name may have letters, digits, spaces, dots, ', - and _");
}

function readUpstream(name: string, table: unknown, folder: string): Upstream {
  if (BUILT_IN.includes(name)) throw new UsageError('that name is built in');
  checkName(name);
  const upstream: Upstream = readSubtable(table, UPSTREAM_KEYS, folder);
  checkKeys(upstream);
  within('proxy', () => checkChain(upstream.proxy ?? []));
  within('bind', () => parseSources(upstream.bind ?? []));
  return upstream;
}

function checkKeys(upstream: Upstream): void {
  const { proxy, list, of, pick, check, bind } = upstream;
  if (proxy && (of || (pick && !list))) throw new UsageError('it takes either proxy, or pick and of');
  if (list && of) throw new UsageError('it takes either list or of');
  // An empty chain would go direct, which nobody who names an upstream means.
  const ways = [proxy, list, of].filter((entries) => entries !== undefined);
  if (ways.some(({ length }) => length === 0) || (ways.length === 0 && !bind))
    throw new UsageError('it needs at least one entry in proxy or in of, or a list, or bind');
  if (bind?.length === 0) throw new UsageError('bind needs an address');
  if ((pick || check) && !list && !of)
    throw new UsageError(`${pick ? 'pick' : 'check'} is for a pool, so it needs of or list`);
  if (upstream['list-scheme'] && !list) throw new UsageError('list-scheme needs list');
  if (upstream['check-every'] && !check) throw new UsageError('check-every needs check = "host:port"');
  const forMembers = (['bind', 'ssh-key', 'ssh-known-hosts'] as const).find((key) => upstream[key]);
  if (of && forMembers) throw new UsageError(`${forMembers} goes in the members of this pool`);
}

function readRoute(table: unknown, folder: string): RouteRule<string> {
  const { match, via, profiles }: Partial<RouteRule<string>> = readSubtable(table, ROUTE_KEYS, folder);
  if (!match?.length || via === undefined) throw new UsageError('it needs match and via');
  return profiles ? { match, profiles, via } : { match, via };
}

function checkReferences({ upstreams, routes }: RoutingTables): void {
  const known = [...BUILT_IN, ...upstreams.keys()];
  const checked = new Set(BUILT_IN);
  function visit(name: string, where: string, path: readonly string[]): void {
    if (checked.has(name)) return;
    if (!upstreams.has(name))
      throw new UsageError(`${where}: unknown upstream ${quote(name)}${nearMiss(name, known)}`);
    if (path.includes(name))
      throw new UsageError(`${where}: the upstreams form a cycle: ${[...path, name].join(' -> ')}`);
    for (const member of upstreams.get(name)?.of ?? [])
      visit(member, `upstreams.${name}.of`, [...path, name]);
    checked.add(name);
  }
  for (const name of upstreams.keys()) visit(name, 'upstreams', []);
  for (const [index, { via }] of routes.entries()) visit(via, `routes[${index + 1}].via`, []);
}

export function readRouting(upstreams: unknown = {}, routes: unknown = [], folder: string): RoutingTables {
  if (!isTable(upstreams)) throw new UsageError('upstreams: write each as [upstreams.NAME]');
  if (!Array.isArray(routes)) throw new UsageError('routes: write each as [[routes]]');
  const routing = {
    upstreams: new Map(
      Object.entries(upstreams).map(([name, table]) => [
        name,
        within(`upstreams.${name}`, () => readUpstream(name, table, folder)),
      ]),
    ),
    routes: routes.map((table, index) => within(`routes[${index + 1}]`, () => readRoute(table, folder))),
  };
  checkReferences(routing);
  return routing;
}
