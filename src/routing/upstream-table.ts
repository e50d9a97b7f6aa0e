/** The upstreams of the flags and of the config file as one table, and what can be told from it alone. */
import type { PickName } from '../connectors/pools/picks.js';
import { parseUpstreamUrl, SCHEMES } from '../connectors/upstream-url.js';

export const LIST_SCHEMES = SCHEMES.filter((scheme) => scheme !== 'ssh');
export type ListScheme = (typeof LIST_SCHEMES)[number];

/** A chain (`proxy`), a pool of other upstreams (`of`), a pool from a `list` behind any chain, or only a `bind`. */
export interface Upstream {
  readonly proxy?: readonly string[];
  readonly list?: readonly string[];
  readonly 'list-scheme'?: ListScheme | undefined;
  readonly of?: readonly string[];
  readonly pick?: PickName;
  readonly check?: string;
  readonly 'check-every'?: number;
  readonly bind?: readonly string[];
  readonly 'ssh-key'?: string;
  readonly 'ssh-known-hosts'?: string;
  readonly timeout?: number;
  readonly tries?: number;
  readonly delay?: number;
}

export type UpstreamTable = ReadonlyMap<string, Upstream>;

export interface TableSettings {
  readonly proxy: readonly string[];
  readonly 'proxy-list': readonly string[];
  readonly 'proxy-list-scheme'?: ListScheme | undefined;
  readonly upstreams: UpstreamTable;
}

export const DEFAULT_PICK = 'failover';

/** The upstream for what matches no route. None in a config file can have the name of a flag. */
export function defaultUpstream({ proxy, 'proxy-list': list }: TableSettings): string {
  if (list.length > 0) return '--proxy-list';
  return proxy.length > 0 ? '--proxy' : 'direct';
}

export function usesUpstream(
  settings: TableSettings & { readonly routes: readonly { via: string }[] },
): boolean {
  const ways = [defaultUpstream(settings), ...settings.routes.map(({ via }) => via)];
  return ways.some((via) => via !== 'direct' && via !== 'reject');
}

export function upstreamTable(settings: TableSettings): UpstreamTable {
  const { proxy, 'proxy-list': list, upstreams } = settings;
  const name = defaultUpstream(settings);
  if (name === 'direct') return upstreams;
  const pool: Upstream = { proxy, list, 'list-scheme': settings['proxy-list-scheme'], pick: 'round-robin' };
  return new Map([[name, list.length > 0 ? pool : { proxy }], ...upstreams]);
}

/** An upstream, the members of its pool, and so on down. The built-in ones are left out. */
export function upstreamsUnder(table: UpstreamTable, name: string): Upstream[] {
  const names = new Set([name]);
  for (const each of names) for (const member of table.get(each)?.of ?? []) names.add(member);
  return [...names].flatMap((each) => table.get(each) ?? []);
}

export function isBindOnly({ proxy, list, of }: Upstream): boolean {
  return !proxy && !list && !of;
}

export function usesSsh({ proxy = [] }: Upstream): boolean {
  return proxy.some((url) => parseUpstreamUrl(url).scheme === 'ssh');
}

/** A list's URL is shown without its login and query, which may be secrets. */
export function describeLocation(location: string): string {
  if (!/^https?:\/\//i.test(location)) return location;
  const { origin, pathname } = new URL(location);
  return origin + pathname;
}

export function describeUpstream(upstream: Upstream): string {
  const { proxy = [], list, of, pick = DEFAULT_PICK, bind } = upstream;
  const members = of ?? list?.map(describeLocation);
  const steps = [
    ...proxy.map((url) => parseUpstreamUrl(url).label),
    ...(members ? [`${pick} of ${members.join(', ')}`] : []),
  ];
  return (steps.join(' -> ') || 'direct') + (bind ? ` from ${bind.join(', ')}` : '');
}

export function describeUpstreams(table: UpstreamTable): { name: string; description: string }[] {
  return [...table].map(([name, upstream]) => ({ name, description: describeUpstream(upstream) }));
}
