/** The routes that show, add, switch, refresh, remove and restore lists. */
import type { Household, PageList } from '../config/household/household.js';
import { isFromUrl } from '../lists/list-source.js';
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { describeLocation } from '../routing/upstream-table.js';
import { HttpError } from './answers.js';
import { parseObject } from './change-body.js';
import type { ConfigView } from './daemon-view.js';
import { checkRoomFor, fetchNewList, MAX_LISTS, parseListUrl } from './list-fetch.js';
import type { ListRow } from './list-rows.js';
import { detailsOf, listOfPage, type NamedList, namedLists } from './list-status.js';
import { newId } from './new-id.js';
import type { Changing, Route, RouteContext } from './routes.js';

type NewList = Pick<PageList, 'url' | 'kind' | 'profile'>;

const describeList = ({ url, kind, profile }: NewList): string =>
  `${kind} ${describeLocation(url)}${profile === null ? '' : ` in profile ${profile}`}`;

function parseNewList(body: string): NewList {
  const { url, kind, profile = null } = parseObject(body, ['url', 'kind', 'profile']);
  if (kind !== 'allow' && kind !== 'block') throw invalid('"kind" must be "block" or "allow"');
  if (profile !== null && typeof profile !== 'string')
    throw invalid('"profile" must be the name of a profile');
  return { url: parseListUrl(url), kind, profile };
}

function find(config: ConfigView, id: string): NamedList {
  const found = namedLists(config).find(({ row }) => row.id === id);
  if (!found) throw new HttpError(404, 'there is no such list');
  return found;
}

function findStored(config: ConfigView, id: string): PageList {
  find(config, id);
  const stored = config.settings.household.lists.find((list) => list.id === id);
  if (!stored) throw new HttpError(409, 'the config file or a flag names this list, so it is changed there');
  return stored;
}

/** Throws unless the list may be added. Gives what to store, which has the id of the same list if that is there. */
function entryFor(config: ConfigView, wanted: NewList): PageList {
  const { url, kind, profile } = wanted;
  const { profiles, household } = config.settings;
  if (profile !== null && !profiles.some(({ name }) => name === profile))
    throw invalid(`there is no profile ${quote(profile)}`);
  const same = namedLists(config).find(
    (list) =>
      list.row.kind === kind &&
      list.row.profile === profile &&
      isFromUrl(list) &&
      new URL(list.location).href === url,
  );
  if (same?.row.readOnly) throw new HttpError(409, 'the config file or a flag names this list already');
  if (!same) checkRoomFor(household.lists.length + 1);
  return { id: same?.row.id ?? newId(), ...wanted, enabled: true };
}

function withList(household: Household, list: PageList): Household {
  const { lists } = household;
  const index = lists.findIndex(({ id }) => id === list.id);
  if (lists[index]?.enabled === list.enabled) return household;
  return { ...household, lists: index < 0 ? [...lists, list] : lists.with(index, list) };
}

export function listRoutes({ daemon, household }: RouteContext): Route[] {
  const { config } = daemon;
  /** The last that were removed, for Undo. The page cannot send one back, as it is not told the secrets in a URL. */
  let removed: { readonly list: PageList; readonly index: number }[] = [];
  const rowOf = (list: PageList): ListRow => listOfPage(config.current, list).row;

  // The checks before a download spare it. They are made again in the change's turn, as it may have taken long.
  async function add({ body, log }: Changing): Promise<[number, ListRow]> {
    const wanted = parseNewList(body);
    let list = entryFor(config.current, wanted);
    const fetched = await fetchNewList(daemon, wanted.url, wanted.kind);
    let isChanged = false as boolean;
    await household.change(
      (before) => {
        const after = withList(before, (list = entryFor(config.current, wanted)));
        isChanged = after !== before;
        return after;
      },
      [fetched],
    );
    if (isChanged) log('added a list', describeList(list));
    return [201, rowOf(list)];
  }

  async function setEnabled({ params: [id = ''], body, log }: Changing): Promise<[number, ListRow]> {
    const { enabled } = parseObject(body, ['enabled']);
    if (typeof enabled !== 'boolean') throw invalid('"enabled" must be true or false');
    const stored = findStored(config.current, id);
    const list = { ...stored, enabled };
    const fetched = enabled && !stored.enabled ? [await fetchNewList(daemon, list.url, list.kind, true)] : [];
    await household.change(
      (before) => withList(before, { ...findStored(config.current, id), enabled }),
      fetched,
    );
    if (enabled !== stored.enabled) log(`switched a list ${enabled ? 'on' : 'off'}`, describeList(list));
    return [200, rowOf(list)];
  }

  async function remove({ params: [id = ''], log }: Changing): Promise<[number, ListRow]> {
    let [list, index] = [findStored(config.current, id), 0];
    const row = rowOf(list);
    await household.change((before) => {
      index = before.lists.indexOf((list = findStored(config.current, id)));
      return { ...before, lists: before.lists.toSpliced(index, 1) };
    });
    removed = [...removed, { list, index }].slice(-MAX_LISTS);
    log('removed a list', describeList(list));
    return [200, row];
  }

  async function restore({ params: [id = ''], log }: Changing): Promise<[number, ListRow]> {
    const found = removed.findLast(({ list }) => list.id === id);
    if (!found) throw new HttpError(404, 'this list can no longer be put back');
    const { list, index } = found;
    const { url, kind, profile } = list;
    const fetched = list.enabled ? [await fetchNewList(daemon, url, kind, true)] : [];
    await household.change((before) => {
      if (before.lists.some((each) => each.url === url && each.kind === kind && each.profile === profile))
        throw new HttpError(409, 'this list is there again already');
      checkRoomFor(before.lists.length + 1);
      return { ...before, lists: before.lists.toSpliced(index, 0, list) };
    }, fetched);
    log('put back a list', describeList(list));
    return [200, rowOf(list)];
  }

  async function refresh({ params: [id = ''], log }: Changing): Promise<[number, ListRow]> {
    const { row, loaded } = find(config.current, id);
    if (!loaded) throw new HttpError(409, row.problem ?? 'the list is switched off');
    const { problem } = await daemon.lists.refreshOne(loaded);
    if (problem !== undefined) throw new HttpError(502, `cannot load ${row.url}: ${problem}`);
    log('refreshed a list', row.url);
    return [200, find(config.current, id).row];
  }

  return [
    { method: 'GET', path: '/api/lists', read: () => namedLists(config.current).map(({ row }) => row) },
    {
      method: 'GET',
      path: '/api/lists/*',
      read: ({ params: [id = ''], query }) =>
        detailsOf(find(config.current, id), query.get('search')?.trim().toLowerCase() ?? ''),
    },
    { method: 'POST', path: '/api/lists', change: add },
    { method: 'PATCH', path: '/api/lists/*', change: setEnabled },
    { method: 'DELETE', path: '/api/lists/*', change: remove },
    { method: 'POST', path: '/api/lists/*/refresh', change: refresh },
    { method: 'POST', path: '/api/lists/*/restore', change: restore },
  ];
}
