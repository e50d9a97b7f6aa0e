import { type Entry, Flag, formatEntry } from './list-line.js';
import type { List } from './list-parser.js';
import { forEachKey, rangeKey, type Subject } from './lookup-keys.js';
import { findRecords, forEachRecord } from './packed-table.js';
import { formatPattern, type HostPattern, type Pattern } from './pattern.js';
import { PatternIndex } from './pattern-index.js';

export interface ListMatch extends Entry {
  readonly source: string;
  readonly line: number;
}

/** Several lists, searched as one. */
export class ListIndex {
  private readonly patterns = new PatternIndex<ListMatch>();

  constructor(private readonly lists: readonly List[]) {
    for (const { patterns, source } of lists)
      for (const entry of patterns) this.patterns.add({ ...entry, source });
  }

  /** The entries that match, less those that a `$badfilter` line takes back. */
  matches(subject: Subject): ListMatch[] {
    const found = this.patterns.matches(subject);
    for (const { table, prefixes, source } of this.lists) {
      forEachKey(subject, prefixes, (key, range) => {
        findRecords(table, key, (flags, line) => {
          const subdomains = !(flags & Flag.exact);
          if (!subdomains && !range && key !== subject.host) return;
          const host: HostPattern = range
            ? { kind: 'range', range }
            : { kind: 'name', name: key, subdomains };
          found.push({ pattern: { host, ports: undefined }, flags, source, line });
        });
      });
    }
    if (found.length === 0) return found;
    const takenBack = new Set(found.filter(({ flags }) => flags & Flag.badfilter).map(formatEntry));
    return found.filter((match) => !takenBack.has(formatEntry(match)));
  }
}

const blocks = (flags: number): boolean => !(flags & (Flag.exception | Flag.badfilter));

function keyOf(pattern: Pattern): string {
  return pattern.host.kind === 'range' && !pattern.ports
    ? rangeKey(pattern.host.range)
    : formatPattern(pattern);
}

/** How many destinations flags and block lists name; one that stands in several of them counts once. */
export function countBlocked(flags: readonly Pattern[], lists: readonly List[]): number {
  const [largest, ...others] = [...lists].sort((a, b) => b.entries - a.entries);
  const counted = largest ? [largest] : [];
  const isNew = (key: string): boolean => {
    let seen = false;
    for (const { table } of counted) findRecords(table, key, (recordFlags) => (seen ||= blocks(recordFlags)));
    return !seen;
  };
  const patternsOf = (list: List): Pattern[] =>
    list.patterns.filter((entry) => blocks(entry.flags)).map((entry) => entry.pattern);

  let total = largest ? largest.entries - patternsOf(largest).length : 0;
  for (const list of others) {
    forEachRecord(list.table, (key, recordFlags) => (total += Number(blocks(recordFlags) && isNew(key))));
    counted.push(list);
  }
  return total + [...new Set([...flags, ...lists.flatMap(patternsOf)].map(keyOf))].filter(isNew).length;
}
