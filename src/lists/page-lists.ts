/** The lists that were added on the page. Whoever can open it is trusted no further than a client on another host. */
import type { Settings } from '../config/layers.js';
import { listenersOf } from '../config/listener-kinds.js';
import type { Connector } from '../connectors/connector.js';
import type { Client } from '../net/client.js';
import { ListenerTable } from '../net/listener-table.js';
import { notAdmitted } from '../routing/asker.js';
import { listsOf } from '../routing/build-router.js';
import { Router } from '../routing/router.js';
import { Upstreams } from '../routing/upstreams.js';
import { parsePatterns } from '../rules/pattern.js';
import { RuleSet } from '../rules/rule-set.js';
import { emptyStandIn } from './awaited-lists.js';
import type { ListContext, ListSource, LoadedList, LoadMode } from './list-source.js';
import { causeOf, loadList } from './load-lists.js';
import { lazyConnector, listContext, type WithProxyLists } from './load-proxy-lists.js';

const OTHER_HOST: Client = { address: undefined, local: false, user: undefined };
/** Such a list is tried again soon, so the start, `check` and `explain` wait only briefly for it. */
const LIMITS_AT_START = { silenceMs: 3000, totalMs: 10_000 };

export interface WithLists extends WithProxyLists {
  readonly settings: Settings;
  readonly lists: readonly LoadedList[];
}

const namesAddresses = (text: string): boolean =>
  parsePatterns(text).every(({ host }) => host.kind === 'range');

/** Of the rules, only those count that open a guard or close addresses. A block list cannot block its own server. */
function guardedConnector({ settings, proxyLists, lists }: WithLists, own: ListenerTable): Connector {
  const allowLists = listsOf(settings, lists).filter(({ kind }) => kind === 'allow-list');
  return new Router(new Upstreams(settings, proxyLists), {
    own,
    rules: new RuleSet({
      allow: settings.allow,
      block: settings.block.filter(namesAddresses),
      lists: allowLists,
    }),
    routes: settings.routes,
    blockPrivate: settings['block-private'],
    balancers: settings['proxy-protocol'],
  }).connectorFor(notAdmitted(OTHER_HOST));
}

/** Every dial of a download passes the guards, also that after a redirect. */
export function guardedContext(config: WithLists, mode: LoadMode, own: ListenerTable): ListContext {
  const connector = lazyConnector(() => guardedConnector(config, own));
  return { ...listContext(config, mode), connector };
}

/**
 * It never rejects: a list that cannot be had gets a stand-in, which says why.
 * @param own The listeners of a proxy that runs already.
 */
export function loadPageLists(
  sources: readonly ListSource[],
  config: WithLists,
  mode: LoadMode,
  own: ListenerTable | undefined,
  load = loadList,
): Promise<LoadedList[]> {
  const context = own
    ? guardedContext(config, mode, own)
    : {
        ...guardedContext(config, mode, new ListenerTable(listenersOf(config.settings))),
        limits: LIMITS_AT_START,
      };
  return Promise.all(
    sources.map(async (wanted) => {
      const { source } = wanted;
      const list = await load(wanted, context).catch(async (error: unknown) => ({
        ...(await emptyStandIn(wanted)),
        problem: causeOf(error),
      }));
      // Its number among URLs that read the same changes as others come and go.
      return list.isFromPage && list.source === source
        ? list
        : { ...list, source, isFromPage: true, standsInFor: list.standsInFor && source };
    }),
  );
}
