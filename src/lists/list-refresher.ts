import { emptyStandIn } from './awaited-lists.js';
import {
  type DownloadLimits,
  isFromUrl,
  isSameList,
  type ListContext,
  type ListSource,
  type LoadedList,
} from './list-source.js';
import { listWarnings, regexLimitWarnings } from './list-summary.js';
import { isMissing, ListTimers } from './list-timers.js';
import { causeOf, loadList } from './load-lists.js';
import { type LoadedProxyList, proxyListWarnings } from './proxy-list.js';
import { warn } from '../log/terminal.js';
import { ListenerTable } from '../net/listener-table.js';
import { describeError, ProxyError } from '../net/proxy-error.js';
import { settledWithin } from '../net/settled-within.js';
import { listContext, NEW_LIST_WAIT_MS, refetchProxyList } from './load-proxy-lists.js';
import type { WithLists } from './page-lists.js';

interface ListConfig extends WithLists {
  readonly closings: number;
  readonly reloads: number;
}

/** The config in force, of which only the lists are changed here. */
interface LiveLists {
  readonly current: ListConfig;
  update(change: <T extends ListConfig>(config: T) => T): Promise<void>;
}

/** While this many downloads are under way, the page can begin no other. */
const MAX_DOWNLOADS = 64;
/** Someone waits for this download. */
const LIMITS_FOR_PAGE = { silenceMs: 10_000, totalMs: 150_000 };

/** Joins the work that is under way for a list, or else starts it. */
function shared<T>(
  running: Map<string, Promise<T>>,
  list: { readonly kind?: string; readonly location: string },
  start: () => Promise<T>,
): Promise<T> {
  const key = `${list.kind ?? 'proxy-list'} ${list.location}`;
  const work = running.get(key) ?? start().finally(() => running.delete(key));
  running.set(key, work);
  return work;
}

/** Fetches the lists from URLs again. Each goes its own way, so that a slow server holds up no other list. */
export class ListRefresher {
  private readonly downloads = new Map<string, Promise<LoadedList>>();
  private readonly refreshes = new Map<string, Promise<void>>();
  private readonly timers = new ListTimers(
    () => void this.refresh(),
    () => this.config.current.lists.filter(isMissing).forEach((list) => void this.refreshOne(list)),
  );

  constructor(
    private readonly config: LiveLists,
    /** The proxy's own ports. The guards keep the downloads of the page's lists away from them. */
    readonly listeners = new ListenerTable(),
  ) {}

  /** A download that takes too long goes on in the background, where the next `refresh` picks it up. */
  async loadForReload(source: ListSource, context: ListContext): Promise<LoadedList> {
    if (source.previous || !isFromUrl(source)) return loadList(source, context);
    const download = shared(this.downloads, source, () => loadList(source, context));
    await settledWithin(NEW_LIST_WAIT_MS, [download]);
    return Promise.race([download, emptyStandIn(source)]);
  }

  /** Fetches a list that the page is about to name, and puts nothing in force. If that fails, the result has a `problem`. */
  async fetchForPage(wanted: Omit<ListSource, 'previous'>): Promise<LoadedList> {
    if (this.downloads.size >= MAX_DOWNLOADS)
      throw new ProxyError('overloaded', 'too many lists are being fetched; try again later');
    const standIn = await emptyStandIn({ ...wanted, previous: undefined, isFromPage: true });
    return this.fetch(standIn, LIMITS_FOR_PAGE);
  }

  /** Resolves when every list has been fetched or has failed. */
  async refresh(): Promise<void> {
    const { lists, proxyLists } = this.config.current;
    await this.refreshEach([...proxyLists, ...lists].filter(isFromUrl));
    this.timers.restart();
    this.schedule();
  }

  /** As `refresh`, but for the lists that are new since `before` or have failed. The others keep their time. */
  async refreshNew(before: WithLists): Promise<void> {
    const { lists, proxyLists } = this.config.current;
    const known = new Set([...before.proxyLists, ...before.lists].map(({ location }) => location));
    const fromUrls = [...proxyLists, ...lists].filter(isFromUrl);
    const isDue = ({ location, problem, standsInFor }: LoadedList | LoadedProxyList): boolean =>
      !known.has(location) || (problem ?? standsInFor) !== undefined;
    await this.refreshEach(fromUrls.filter(isDue));
    this.schedule();
  }

  /** Reads a file or a URL again, and closes the tunnels that it newly blocks. Gives the list as it is then. */
  async refreshOne(list: LoadedList): Promise<LoadedList> {
    await this.refreshEach([list], true);
    this.schedule();
    return this.config.current.lists.find((each) => isSameList(each, list)) ?? list;
  }

  schedule(): void {
    const { settings, proxyLists, lists } = this.config.current;
    this.timers.schedule([...proxyLists, ...lists], settings['list-refresh']);
  }

  /**
   * After a change on the page, refreshes the new lists that came from the cache, and deletes the copies of removed ones.
   * @param fetched Those that were fetched for the change.
   */
  async followChange(before: WithLists, fetched: readonly LoadedList[]): Promise<void> {
    const { settings, lists, proxyLists } = this.config.current;
    const known = [...before.lists, ...fetched];
    for (const list of lists.filter(isFromUrl))
      if (!known.some((each) => isSameList(each, list))) void this.refreshOne(list);
    this.schedule();
    const inUse = [...lists, ...proxyLists].map(({ location }) => location);
    const named = new Set([...inUse, ...settings.household.lists.map(({ url }) => url)]);
    for (const { url } of before.settings.household.lists)
      if (!named.has(url)) await (await import('./list-cache.js')).deleteCopy(settings['cache-dir'], url);
  }

  private async refreshEach(lists: readonly (LoadedList | LoadedProxyList)[], closes = false): Promise<void> {
    const refreshing = lists.map((list) =>
      shared(this.refreshes, list, () =>
        ('kind' in list ? this.replace(list, closes) : this.replaceProxyList(list)).catch((error: unknown) =>
          warn(`refreshing the lists failed: ${describeError(error)}`),
        ),
      ),
    );
    await Promise.all(refreshing);
  }

  private async replace(list: LoadedList, closes: boolean): Promise<void> {
    const { reloads } = this.config.current;
    const fetched = await this.fetch(list);
    if (isMissing(fetched) && fetched.problem === list.problem) return;
    const isReplaced = (each: LoadedList): boolean =>
      isSameList(each, list) && !each.isFromPage === !list.isFromPage;
    await this.config.update((config) => ({
      ...config,
      lists: config.lists.map((each) => (isReplaced(each) ? fetched : each)),
      closings: config.closings + Number(closes),
    }));
    const now = this.config.current;
    if (!now.lists.includes(fetched)) return;
    // A reload came meanwhile. It may have mended the route, or been sent because the list had changed.
    if (now.reloads !== reloads) return this.replace(fetched, closes);
    listWarnings([fetched]).forEach(warn);
    if (fetched.widthWithoutLiteral !== list.widthWithoutLiteral)
      for (const text of regexLimitWarnings(now.lists)) warn(`warning: ${text}`);
  }

  private async replaceProxyList(list: LoadedProxyList): Promise<void> {
    const before = this.config.current;
    const fetched = await refetchProxyList(list, before);
    await this.config.update((config) => ({
      ...config,
      proxyLists: config.proxyLists.map((each) => (each.location === list.location ? fetched : each)),
    }));
    const now = this.config.current;
    if (!now.proxyLists.includes(fetched)) return;
    if (now.reloads !== before.reloads) return this.replaceProxyList(fetched);
    if (fetched.problem || fetched.digest !== list.digest || fetched.skipped !== list.skipped)
      proxyListWarnings(fetched).forEach(warn);
  }

  private async fetch(list: LoadedList, limits?: DownloadLimits): Promise<LoadedList> {
    const { kind, location, standsInFor, isFromPage } = list;
    const source = {
      kind,
      location,
      source: standsInFor ?? list.source,
      previous: standsInFor ? undefined : list,
      isFromPage,
    };
    const { current } = this.config;
    const context = isFromPage
      ? (await import('./page-lists.js')).guardedContext(current, 'refresh', this.listeners)
      : listContext(current, 'refresh');
    return shared(this.downloads, list, () => loadList(source, { ...context, limits })).catch(
      (error: unknown) => ({
        ...list,
        problem: causeOf(error),
      }),
    );
  }
}
