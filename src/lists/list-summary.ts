/** What is said about a list once it is loaded. */
import type { List } from '../rules/list-parser.js';
import { overRegexLimit } from '../rules/regex-limit.js';
import type { LoadedList } from './list-source.js';

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count} ${count === 1 ? one : many}`;

const describeStandIn = ({ source, entries }: List): string =>
  entries > 0 ? `; ${source} stays in force until it arrives` : '';

export function describeList(list: LoadedList): string {
  const { kind, source, entries, exceptions, skipped, standsInFor } = list;
  const title = kind === 'allow-list' ? 'Allow list' : 'Block list';
  if (standsInFor) return `${title} ${standsInFor}: not here yet${describeStandIn(list)}`;
  const parts = [
    counted(entries, 'entry', 'entries'),
    ...(exceptions ? [counted(exceptions, 'exception')] : []),
    `${counted(skipped, 'line')} skipped`,
  ];
  return `${title} ${source}: ${parts.join(', ')}`;
}

function warningAbout(list: LoadedList): string | undefined {
  const { source, kind, entries, exceptions, skipped, garbledLine, problem, loadedAt } = list;
  if (list.standsInFor)
    return `${list.standsInFor}: ${problem ?? ''}; it will be tried again${describeStandIn(list)}`;
  if (problem) return `${source}: ${problem}; using the copy from ${new Date(loadedAt).toISOString()}`;
  if (garbledLine)
    return `${source}:${garbledLine}: a name is not UTF-8 text and is skipped; save the file as UTF-8`;
  if (list.surplusLine)
    return `${source}:${list.surplusLine}: the list has too many regular expressions; this one and others are skipped`;
  if (entries + exceptions > 0) return undefined;
  const hint =
    kind === 'block-hosts' && skipped > 0
      ? '; --block-hosts reads only 0.0.0.0 lines, --block-list reads all formats'
      : '';
  return `${source} is empty: it has no usable entries${hint}`;
}

export function listWarnings(lists: readonly LoadedList[]): string[] {
  return lists.flatMap((list) => warningAbout(list) ?? []).map((text) => `warning: ${text}`);
}

/** @param lists All that are loaded. */
export function regexLimitWarnings(lists: readonly List[]): string[] {
  return overRegexLimit(lists).map(
    ({ source }) =>
      `${source}: its regular expressions without literal text are skipped, as all lists together have too many`,
  );
}
