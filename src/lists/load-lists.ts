import { stat } from 'node:fs/promises';
import type { Settings } from '../config/layers.js';
import { isUrl } from '../config/values.js';
import { describeError } from '../net/proxy-error.js';
import { usageErrorIn } from '../net/usage-error.js';
import type { RuleOwner } from '../routing/build-router.js';
import { describeLocation } from '../routing/upstream-table.js';
import type { ListKind } from '../rules/list-parser.js';
import { readListFile } from './list-file.js';
import {
  isSameList,
  type ListContext,
  type ListLocation,
  type ListSource,
  type LoadedList,
} from './list-source.js';

const KINDS: readonly ListKind[] = ['block-hosts', 'block-list', 'allow-list'];

/** URLs that read the same get a number. */
function labelsFor(locations: readonly string[]): string[] {
  const labels = locations.map(describeLocation);
  return labels.map((label, index) => (labels.indexOf(label) === index ? label : `${label}#${index + 1}`));
}

/** Everyone's lists and those of all profiles. */
export function allListLocations(
  settings: RuleOwner & { readonly profiles: readonly RuleOwner[] },
): Record<ListKind, readonly string[]> {
  const all = (kind: ListKind): string[] =>
    [settings, ...settings.profiles].flatMap((owner: RuleOwner) => owner[kind] ?? []);
  return {
    'block-hosts': all('block-hosts'),
    'block-list': all('block-list'),
    'allow-list': all('allow-list'),
  };
}

/** The lists that the config file and the flags name, each with its profile. */
export function configLocations(settings: Settings): (ListLocation & { readonly profile: string | null })[] {
  const namedBy = (owner: RuleOwner, profile: string | null): ReturnType<typeof configLocations> =>
    KINDS.flatMap((kind) => {
      const origins = settings.origins.get(profile === null ? kind : `profiles.${profile}.${kind}`);
      const locations = owner[kind]?.filter((_, index) => origins?.[index] !== 'state');
      return [...new Set(locations)].map((location) => ({ kind, location, profile }));
    });
  return [
    ...namedBy(settings, null),
    ...settings.profiles.flatMap((profile) => namedBy(profile, profile.name)),
  ];
}

/** A list that the config names too is the config's, and is fetched without the guards. */
export function isOnlyOnPage(settings: Settings, list: ListLocation): boolean {
  return (
    settings.household.lists.some(({ url }) => url === list.location) &&
    !configLocations(settings).some((each) => isSameList(each, list))
  );
}

/** Names each list once, and pairs it with its copy among those `inForce`. */
export function listSources(
  locationsByKind: Readonly<Record<ListKind, readonly string[]>>,
  inForce: readonly LoadedList[],
  isFromPage: (list: ListLocation) => boolean = () => false,
): ListSource[] {
  return KINDS.flatMap((kind) => {
    // The page's come last, so that they change no label of the others.
    const rank = (location: string): number => Number(isFromPage({ kind, location }));
    const locations = [...new Set(locationsByKind[kind])].sort((a, b) => rank(a) - rank(b));
    const labels = labelsFor(locations);
    return locations.map((location, index): ListSource => {
      const previous = inForce.find((list) => isSameList(list, { kind, location }));
      return {
        kind,
        location,
        source: labels[index] ?? '',
        previous,
        isFromPage: isFromPage({ kind, location }),
      };
    });
  });
}

export async function loadList(list: ListSource, context: ListContext): Promise<LoadedList> {
  const { kind, location, source, previous, isFromPage } = list;
  const { ruleListParser } = await import('./rule-list-parser.js');
  const parser = ruleListParser(kind, source, !isFromPage);
  try {
    if (isUrl(location)) {
      const { loadListUrl } = await import('./list-download.js');
      return { ...(await loadListUrl(list, parser, context)), location, isFromPage };
    }
    // A pipe can be read only once.
    if (previous && (await stat(location)).isFIFO()) return previous;
    return {
      ...(await readListFile(location, parser.parse)),
      location,
      loadedAt: Date.now(),
      problem: undefined,
    };
  } catch (error) {
    throw usageErrorIn(`--${kind} ${source}`, error);
  }
}

/** What went wrong in `loadList`, without the name of the flag. */
export const causeOf = (error: unknown): string =>
  describeError((error instanceof Error && error.cause) || error);

export async function loadLists(
  sources: readonly ListSource[],
  context: ListContext,
  load = loadList,
): Promise<LoadedList[]> {
  const loading = sources.map((source) => load(source, context));
  // Let all finish, so that none leaves half a copy, and the error is that of the first list that has one.
  await Promise.allSettled(loading);
  return Promise.all(loading);
}
