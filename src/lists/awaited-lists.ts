/** A reload does not wait for a list from a new URL. Until it arrives, a stand-in holds its place. */
import { Readable } from 'node:stream';
import { isSameList, type ListSource, type LoadedList } from './list-source.js';

export async function emptyStandIn({ kind, location, source, isFromPage }: ListSource): Promise<LoadedList> {
  const { readList } = await import('../rules/list-reader.js');
  const empty = await readList(Readable.from([]), kind, source);
  return {
    ...empty,
    location,
    isFromPage,
    loadedAt: Date.now(),
    problem: 'it has not arrived yet',
    standsInFor: source,
  };
}

/**
 * A block list that the reload dropped is the better stand-in: a change of URL must not unblock everything meanwhile.
 * A list of the page replaces none, and is gone once it is removed.
 */
export function keepReplacedLists(before: readonly LoadedList[], after: readonly LoadedList[]): LoadedList[] {
  const isIn = (lists: readonly LoadedList[], list: LoadedList): boolean =>
    lists.some((each) => isSameList(each, list));
  const dropped = before.filter(
    (list) => list.kind !== 'allow-list' && !list.isFromPage && !isIn(after, list),
  );
  return after.map((list) => {
    const { kind, location, problem, standsInFor } = list;
    const index =
      standsInFor === undefined || list.isFromPage || isIn(before, list)
        ? -1
        : dropped.findIndex((each) => each.kind === kind);
    const [replaced] = index < 0 ? [] : dropped.splice(index, 1);
    return replaced ? { ...replaced, location, problem, standsInFor } : list;
  });
}
