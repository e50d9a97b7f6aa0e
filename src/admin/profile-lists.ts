/** A profile's `block-list` and `allow-list`, which are stored with the other lists of the page. */
import type { PageList } from '../config/household/household.js';
import { listKeysOf } from '../config/household/lists.js';
import type { Profile } from '../config/profiles.js';
import type { LoadedList } from '../lists/list-source.js';
import { within } from '../net/usage-error.js';
import { listsOf } from '../routing/build-router.js';
import type { Fields } from '../state/json-fields.js';
import type { ConfigView, DaemonView } from './daemon-view.js';
import { checkRoomFor, fetchNewList, parseListUrl } from './list-fetch.js';
import { newId } from './new-id.js';

type WantedList = Pick<PageList, 'url' | 'kind'>;

const KINDS = ['block', 'allow'] as const;

const isSame = (a: WantedList, b: WantedList): boolean => a.kind === b.kind && a.url === b.url;

/** It has no secrets. */
const shownAs = ({ standsInFor, source }: LoadedList): string => standsInFor ?? source;

export function shownLists({ lists }: ConfigView, profile: Profile): Record<string, string[]> {
  const shown: Record<string, string[]> = {};
  for (const list of listsOf(profile, lists)) (shown[list.kind] ??= []).push(shownAs(list));
  return shown;
}

/**
 * Parts the lists from a profile's other keys. A list that it has already may be named as it was shown.
 * A new profile keeps the lists that were added for its name while the config had it, as it keeps those rules.
 */
export function takeLists(
  { settings, lists: loaded }: ConfigView,
  name: string,
  fields: Fields,
): { keys: Fields; lists: WantedList[] } {
  const { 'block-list': block = [], 'allow-list': allow = [], ...keys } = fields;
  const profile = settings.profiles.find((each) => each.name === name);
  const own = listsOf(profile ?? {}, loaded);
  const leftBehind = profile ? {} : listKeysOf(settings.household.lists, name);
  const lists = KINDS.flatMap((kind) => {
    const key = `${kind}-list` as const;
    const urlOf = (text: unknown): string =>
      own.find((list) => list.kind === key && shownAs(list) === text)?.location ?? parseListUrl(text);
    const urls = within(key, () => [{ block, allow }[kind]].flat().map(urlOf));
    return [...new Set([...(leftBehind[key] ?? []), ...urls])].map((url) => ({ kind, url }));
  });
  return { keys, lists };
}

/** The wanted lists take the place of those that the profile has. One that is switched off stays, unless it is wanted. */
export function withListsOf(
  stored: readonly PageList[],
  profile: string,
  wanted: readonly WantedList[],
): PageList[] {
  const kept = stored.flatMap((list) => {
    if (list.profile !== profile) return list;
    if (wanted.some((each) => isSame(each, list))) return { ...list, enabled: true };
    return list.enabled ? [] : list;
  });
  const added = wanted
    .filter((each) => !kept.some((list) => list.profile === profile && isSame(each, list)))
    .map((each) => ({ id: newId(), ...each, profile, enabled: true }));
  if (added.length > 0) checkRoomFor(kept.length + added.length);
  return [...kept, ...added];
}

/** Fetches those that the profile does not have in force, and rejects if one cannot be loaded. */
export function fetchListsFor(
  daemon: DaemonView,
  profile: string,
  wanted: readonly WantedList[],
): Promise<LoadedList[]> {
  const stored = daemon.config.current.settings.household.lists;
  const isInForce = (list: PageList): boolean => stored.some(({ id, enabled }) => id === list.id && enabled);
  const missing = withListsOf(stored, profile, wanted).filter((list) => list.enabled && !isInForce(list));
  return Promise.all(missing.map(({ url, kind }) => fetchNewList(daemon, url, kind)));
}
