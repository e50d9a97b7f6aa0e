/** Every list that the config, a flag or the page names, and what is known about it. */
import { createHash } from 'node:crypto';
import type { PageList } from '../config/household/household.js';
import { isUrl } from '../config/values.js';
import { isSameList, type ListLocation, type LoadedList } from '../lists/list-source.js';
import { configLocations } from '../lists/load-lists.js';
import { withoutPassword } from '../net/usage-error.js';
import { describeLocation } from '../routing/upstream-table.js';
import { searchList } from '../rules/list-search.js';
import type { ConfigView } from './daemon-view.js';
import type { ListDetails, ListRow } from './list-rows.js';

const MAX_MATCHES = 100;

export interface NamedList extends ListLocation {
  readonly row: ListRow;
  /** None while it is switched off, or its profile is gone. */
  readonly loaded: LoadedList | undefined;
}

export const locationOf = ({ kind, url }: Pick<PageList, 'kind' | 'url'>): ListLocation => ({
  kind: `${kind}-list`,
  location: url,
});

const hasSecrets = (location: string): boolean =>
  isUrl(location) && new URL(location).href !== describeLocation(location);

function figuresOf(
  loaded: LoadedList | undefined,
): Pick<ListRow, 'entries' | 'skipped' | 'loadedAt' | 'problem'> {
  const problem = loaded?.problem ?? null;
  if (!loaded || loaded.standsInFor) return { entries: null, skipped: null, loadedAt: null, problem };
  return { entries: loaded.entries, skipped: loaded.skipped, loadedAt: loaded.loadedAt, problem };
}

function listsOfConfig({ settings, lists }: ConfigView): NamedList[] {
  return configLocations(settings).flatMap(({ kind, location, profile }) => {
    const loaded = lists.find((list) => isSameList(list, { kind, location }));
    if (!loaded) return [];
    const url = loaded.standsInFor ?? loaded.source;
    const digest = createHash('sha256').update(JSON.stringify([kind, url, profile]));
    const row: ListRow = {
      id: digest.digest('hex').slice(0, 16),
      url,
      hasSecrets: hasSecrets(location),
      kind: kind === 'allow-list' ? 'allow' : 'block',
      profile,
      enabled: true,
      readOnly: true,
      ...figuresOf(loaded),
    };
    return { kind, location, loaded, row };
  });
}

export function listOfPage({ settings, lists }: ConfigView, stored: PageList): NamedList {
  const { id, url, kind, profile, enabled } = stored;
  const isOrphan = profile !== null && !settings.profiles.some(({ name }) => name === profile);
  const loaded =
    enabled && !isOrphan ? lists.find((list) => isSameList(list, locationOf(stored))) : undefined;
  const row: ListRow = {
    id,
    url: loaded?.standsInFor ?? loaded?.source ?? describeLocation(url),
    hasSecrets: hasSecrets(url),
    kind,
    profile,
    enabled,
    readOnly: false,
    ...figuresOf(loaded),
    ...(isOrphan && { problem: `there is no profile ${profile} any more` }),
  };
  return { ...locationOf(stored), loaded, row };
}

/** Those of the config come first. */
export function namedLists(config: ConfigView): NamedList[] {
  return [
    ...listsOfConfig(config),
    ...config.settings.household.lists.map((list) => listOfPage(config, list)),
  ];
}

export async function detailsOf({ row, loaded }: NamedList, search: string): Promise<ListDetails> {
  if (!loaded || loaded.standsInFor) return { ...row, matches: [], hasMore: false, skippedLines: [] };
  const found = await searchList(loaded, search, MAX_MATCHES + 1);
  return {
    ...row,
    matches: found.slice(0, MAX_MATCHES),
    hasMore: found.length > MAX_MATCHES,
    skippedLines: loaded.skippedLines.map((line) => ({ ...line, text: withoutPassword(line.text) })),
  };
}
