import { stat } from 'node:fs/promises';
import { usageErrorIn } from '../net/usage-error.js';
import { isUrl } from '../config/values.js';
import type { RuleOwner } from '../routing/build-router.js';
import type { ListKind } from '../rules/list-parser.js';
import { readListFile } from './list-file.js';
import { isSameList, type ListContext, type ListSource, type LoadedList } from './list-source.js';
import { ruleListParser } from './rule-list-parser.js';

const KINDS: readonly ListKind[] = ['block-hosts', 'block-list', 'allow-list'];

/** Leaves out logins and queries, which may be secrets. URLs that differ only in those get a number. */
function labelsFor(locations: readonly string[]): string[] {
  const labels = locations.map((location) =>
    isUrl(location) ? new URL(location).origin + new URL(location).pathname : location,
  );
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

/** Names each list once, and pairs it with its copy among those `inForce`. */
export function listSources(
  locationsByKind: Readonly<Record<ListKind, readonly string[]>>,
  inForce: readonly LoadedList[],
): ListSource[] {
  return KINDS.flatMap((kind) => {
    const locations = [...new Set(locationsByKind[kind])];
    const labels = labelsFor(locations);
    return locations.map((location, index): ListSource => {
      const previous = inForce.find((list) => isSameList(list, { kind, location }));
      return { kind, location, source: labels[index] ?? '', previous };
    });
  });
}

export async function loadList(list: ListSource, context: ListContext): Promise<LoadedList> {
  const { kind, location, source, previous } = list;
  const parser = ruleListParser(kind, source);
  try {
    if (isUrl(location)) {
      const { loadListUrl } = await import('./list-download.js');
      return { ...(await loadListUrl(list, parser, context)), location };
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
