/** Loads the lists of proxies that the upstreams name. They come first, since other lists may be fetched through them. */
import type { Settings } from '../config/layers.js';
import { usageErrorIn } from '../net/usage-error.js';
import { isUrl } from '../config/values.js';
import type { Connector } from '../connectors/connector.js';
import { numberRepeats } from '../connectors/pools/pool.js';
import { timeout } from '../connectors/timeout.js';
import type { ListContext, LoadMode } from './list-source.js';
import { type LoadedProxyList, loadProxyList, type ProxyListSource } from './proxy-list.js';
import type { ProxyList } from './proxy-list-parser.js';
import { Destination } from '../net/destination.js';
import { describeError } from '../net/proxy-error.js';
import { settledWithin } from '../net/settled-within.js';
import { notAdmitted } from '../routing/asker.js';
import { Router } from '../routing/router.js';
import { describeLocation, upstreamsUnder, upstreamTable } from '../routing/upstream-table.js';
import { Upstreams, type UpstreamSettings } from '../routing/upstreams.js';

export type ListSettings = UpstreamSettings & Pick<Settings, 'routes' | 'cache-dir'>;

export interface WithProxyLists {
  readonly settings: ListSettings;
  readonly proxyLists: readonly LoadedProxyList[];
}

/** A reload waits this long for a list from a new URL, so that a mistyped one fails it as a missing file does. */
export const NEW_LIST_WAIT_MS = 1000;
const NO_MEMBERS: ProxyList = {
  members: [],
  digest: '',
  carriesUdp: false,
  lacksSchemes: false,
  skipped: 0,
  examples: [],
  warnings: [],
  mayBeNotice: true,
};

/** The upstream that names a list. */
function ownerOf(settings: ListSettings, location: string): string {
  return [...upstreamTable(settings)].find(([, { list }]) => list?.includes(location))?.[0] ?? '';
}

/** The lists that an upstream needs. */
function listsUnder({ table }: Upstreams, name: string): string[] {
  return upstreamsUnder(table, name).flatMap(({ list = [] }) => list);
}

/** The lists that the route to a destination needs. */
function listsOnRoute(upstreams: Upstreams, routes: Settings['routes'], destination: Destination): string[] {
  const { route } = new Router(upstreams, { routes }).decide({
    asker: notAdmitted(),
    destination,
    use: 'tunnel',
  });
  return listsUnder(upstreams, route.via);
}

/** Builds the connector at its first dial. Most lists are files, and need none. */
export function lazyConnector(create: () => Connector): Connector {
  let created: Connector | undefined;
  return { connect: (...args) => (created ??= create()).connect(...args) };
}

/**
 * Lists are fetched through the same routes as all other traffic, and no rule blocks them.
 * @param proxyList The location of the list of proxies that is being fetched. Where its route leads through that list
 * itself, it takes the hops before its pool, or those of `--proxy`.
 */
export function listContext(
  { settings, proxyLists }: WithProxyLists,
  mode: LoadMode,
  proxyList?: string,
): ListContext {
  const { routes, 'connect-timeout': connectTimeout } = settings;
  function createConnector(): Connector {
    const upstreams = new Upstreams(settings, proxyLists);
    return new Router(upstreams, { routes }).connectorFor(notAdmitted(), (routed, { via }) => {
      if (proxyList === undefined || !listsUnder(upstreams, via).includes(proxyList)) return routed;
      const owner = upstreams.table.get(ownerOf(settings, proxyList));
      return timeout(upstreams.hopsOf({ ...owner, proxy: owner?.proxy ?? settings.proxy }), connectTimeout);
    });
  }
  const connector = lazyConnector(createConnector);
  return { mode, connector, connectTimeout, cacheDir: settings['cache-dir'], progress: undefined };
}

/** Of those that are still to be loaded, one whose route needs none of the others, if there is one. */
function nextToLoad(settings: ListSettings, pending: readonly string[]): string | undefined {
  const upstreams = pending.length > 1 ? new Upstreams(settings, []) : undefined;
  return (
    pending.find((location) => {
      if (!upstreams || !isUrl(location)) return true;
      const { host, protocol } = new URL(location);
      const needed = listsOnRoute(
        upstreams,
        settings.routes,
        Destination.parse(host, protocol === 'https:' ? 443 : 80),
      );
      return needed.includes(location) || !needed.some((other) => pending.includes(other));
    }) ?? pending[0]
  );
}

/** Holds the place of a list whose server is slow. The upstream keeps the members of the list that this one replaces. */
function standIn(
  { location, source }: ProxyListSource,
  settings: ListSettings,
  before: WithProxyLists,
): LoadedProxyList {
  const earlier = upstreamTable(before.settings).get(ownerOf(settings, location))?.list;
  const replaced = before.proxyLists.find((list) => earlier?.includes(list.location)) ?? NO_MEMBERS;
  return {
    ...replaced,
    location,
    source,
    loadedAt: Date.now(),
    problem: 'it has not arrived yet',
    standsInFor: source,
  };
}

/** At a reload, `before` is what is in force, and the files in `kept` stay as they are there. */
export async function loadProxyLists(
  settings: ListSettings,
  mode: LoadMode,
  before: WithProxyLists | undefined,
  kept?: ReadonlySet<string>,
): Promise<LoadedProxyList[]> {
  const locations = [...new Set([...upstreamTable(settings).values()].flatMap(({ list = [] }) => list))];
  const sources = numberRepeats(locations.map(describeLocation));
  const proxyLists: LoadedProxyList[] = [];
  for (let pending = locations, location; (location = nextToLoad(settings, pending)) !== undefined;) {
    const wanted = location;
    const previous = before?.proxyLists.find((each) => each.location === wanted);
    pending = pending.filter((each) => each !== wanted);
    if (previous && kept?.has(location)) {
      proxyLists.push(previous);
      continue;
    }
    const list = { location, source: sources[locations.indexOf(location)] ?? '', previous };
    const owner = ownerOf(settings, location);
    const loading = loadProxyList(list, listContext({ settings, proxyLists }, mode, location)).catch(
      (error: unknown) =>
        Promise.reject(
          usageErrorIn(`${owner.startsWith('--') ? owner : `upstreams.${owner}.list`} ${list.source}`, error),
        ),
    );
    const mayWait = !before || !isUrl(location);
    if (!mayWait) await settledWithin(NEW_LIST_WAIT_MS, [loading]);
    proxyLists.push(
      await (mayWait ? loading : Promise.race([loading, Promise.resolve(standIn(list, settings, before))])),
    );
  }
  return proxyLists;
}

/** Fetches a list again. If that fails, its members stay. */
export function refetchProxyList(list: LoadedProxyList, config: WithProxyLists): Promise<LoadedProxyList> {
  const { location, source, standsInFor } = list;
  const previous = standsInFor ? undefined : list;
  return loadProxyList({ location, source, previous }, listContext(config, 'refresh', location)).catch(
    (error: unknown) => ({ ...list, problem: describeError(error) }),
  );
}
