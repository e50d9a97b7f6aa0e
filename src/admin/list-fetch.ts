/** Checks and downloads a list that the page names, before anything is stored. */
import type { PageList } from '../config/household/household.js';
import { isSameList, type LoadedList } from '../lists/list-source.js';
import { invalid } from '../net/proxy-error.js';
import { describeLocation } from '../routing/upstream-table.js';
import { HttpError } from './answers.js';
import type { DaemonView } from './daemon-view.js';
import { locationOf } from './list-status.js';

export const MAX_LISTS = 50;
const MAX_URL_LENGTH = 2000;

/** Gives one spelling for all that name the same list. */
export function parseListUrl(value: unknown): string {
  if (typeof value !== 'string')
    throw invalid('"url" must be a string, such as "https://lists.example/ads.txt"');
  const text = value.trim();
  if (!/^https?:\/\/[^/\\]/i.test(text) || !URL.canParse(text))
    throw invalid(
      'a list from the page needs an http:// or https:// URL, such as https://lists.example/ads.txt; a file goes into the config',
    );
  const { href } = Object.assign(new URL(text), { hash: '' });
  if (href.length > MAX_URL_LENGTH) throw invalid(`the URL is longer than ${MAX_URL_LENGTH} characters`);
  return href;
}

export function checkRoomFor(count: number): void {
  if (count > MAX_LISTS)
    throw new HttpError(409, `the page keeps at most ${MAX_LISTS} lists; remove one first`);
}

/**
 * Gives the list to hand to `HouseholdStore.change`, or rejects with the cause. One that is in force is not fetched again.
 * @param url As `parseListUrl` gives it.
 * @param acceptsCopy Whether a cached copy will do if the server fails, as for a list that is switched on again.
 */
export async function fetchNewList(
  { config, lists }: DaemonView,
  url: string,
  kind: PageList['kind'],
  acceptsCopy = false,
): Promise<LoadedList> {
  const wanted = locationOf({ kind, url });
  const known = config.current.lists.find((list) => isSameList(list, wanted));
  if (known && !known.standsInFor) return known;
  const source = describeLocation(url);
  const list = known ? await lists.refreshOne(known) : await lists.fetchForPage({ ...wanted, source });
  if (list.standsInFor !== undefined || (list.problem !== undefined && !acceptsCopy))
    throw invalid(`cannot load ${source}: ${list.problem ?? ''}`);
  return list;
}
