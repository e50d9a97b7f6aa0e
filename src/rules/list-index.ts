import type { List } from './list-builder.js';
import { blocks, type Entry, Flag, formatEntry, type Precedence } from './list-entry.js';
import { forEachKey, type Subject } from './lookup-keys.js';
import { findRecords } from './packed-table.js';
import { blocksOnlyPorts, bySpecificity, type HostPattern } from './pattern.js';
import { PatternIndex } from './pattern-index.js';
import { MAX_STEPS } from './regex/limits.js';
import { RegexIndex } from './regex/regex-index.js';

export interface ListMatch extends Entry {
  readonly source: string;
  readonly line: number;
  readonly list: List;
}

const depthOf = (name: string): number => name.split('.').length;

const isAllow = (flags: number, { kind }: List): boolean =>
  kind === 'allow-list' ? !(flags & Flag.deny) : Boolean(flags & (Flag.exception | Flag.pass));

/** The indexes find an entry by its pattern. Its flags may still leave the subject out. */
function appliesTo(
  { host, address, port, resolved }: Subject,
  { pattern, flags, denyallow, list }: ListMatch,
): boolean {
  if (flags & Flag.namesOnly && address) return false;
  if (blocksOnlyPorts(pattern, port) && !isAllow(flags, list)) return false;
  if (flags & Flag.noResolve && resolved && list.kind !== 'allow-list') return false;
  if (denyallow?.some((name) => host === name || host.endsWith(`.${name}`))) return false;
  if (!('name' in pattern.host)) return true;
  const { name } = pattern.host;
  if (flags & Flag.sameDepth && depthOf(host) !== depthOf(name)) return false;
  return !(flags & Flag.subdomainsOnly && host === name);
}

const compareFlag = (flag: number, a: Entry, b: Entry): number => (b.flags & flag) - (a.flags & flag);

/** Each sorts the deciding entry first. */
const ORDERS: Record<Precedence, (a: ListMatch, b: ListMatch) => number> = {
  first: (a, b) => a.line - b.line,
  last: (a, b) => b.line - a.line,
  pass: (a, b) => compareFlag(Flag.pass, a, b),
  'most-specific': (a, b) =>
    bySpecificity(a.pattern, b.pattern) || compareFlag(Flag.exact, a, b) || compareFlag(Flag.pass, b, a),
};

/**
 * Settles each list's `pass` entries against its blocks, as the list's own tool would. In a block list a `pass`
 * only takes blocks away. In an allow list it allows, and a `deny` only takes that away.
 */
function applyPasses(found: readonly ListMatch[]): ListMatch[] {
  const deciding = new Map<List, ListMatch>();
  const competes = ({ flags, list }: ListMatch): boolean =>
    list.kind === 'allow-list' ? Boolean(flags & (Flag.pass | Flag.deny)) : blocks(flags & ~Flag.pass);
  for (const match of found) {
    const { list } = match;
    const best = deciding.get(list);
    if (list.precedence && competes(match) && (!best || ORDERS[list.precedence](match, best) < 0))
      deciding.set(list, match);
  }
  return found.filter((match) => {
    const winner = deciding.get(match.list);
    if (!winner || !competes(match)) return true;
    const wanted = match.list.kind === 'allow-list' ? Flag.pass : 0;
    return (winner.flags & Flag.pass) === wanted && (match.flags & Flag.pass) === wanted;
  });
}

/** `$badfilter` cancels the rule that reads the same, and `@@…$dnsrewrite` cancels rewrites and nothing else. */
function applyCancellations(found: readonly ListMatch[]): ListMatch[] {
  const cancelled = new Set(found.filter(({ flags }) => flags & Flag.badfilter).map(formatEntry));
  const left = found.filter((match) => cancelled.size === 0 || !cancelled.has(formatEntry(match)));
  const noRewrites = left.some(({ flags }) => flags & Flag.dnsrewrite && flags & Flag.exception);
  return noRewrites ? left.filter(({ flags }) => !(flags & Flag.dnsrewrite)) : left;
}

interface Indexes {
  readonly patterns: PatternIndex<ListMatch>;
  readonly regexes: RegexIndex<ListMatch> | undefined;
}

const indexesByList = new WeakMap<List, Indexes>();

/** Made once for a list, however many profiles name it and however often the rules are rebuilt. */
function indexesOf(list: List): Indexes {
  let indexes = indexesByList.get(list);
  if (indexes) return indexes;
  const items = list.patterns.map((entry) => ({ ...entry, source: list.source, list }));
  let regexes: Indexes['regexes'];
  for (const item of items) {
    const { host } = item.pattern;
    if (host.kind === 'regex') (regexes ??= new RegexIndex()).add(host.source, item);
  }
  indexesByList.set(list, (indexes = { patterns: new PatternIndex(items), regexes }));
  return indexes;
}

/** Several lists, searched as one. */
export class ListIndex {
  private readonly patterns: PatternIndex<ListMatch>[];
  private readonly regexes: RegexIndex<ListMatch>[];
  /** A name is asked about again for each of its addresses. */
  private latest: { readonly name: string; readonly found: readonly ListMatch[] } | undefined;

  constructor(private readonly lists: readonly List[]) {
    const indexes = lists.filter(({ patterns }) => patterns.length > 0).map(indexesOf);
    this.patterns = indexes.map(({ patterns }) => patterns);
    this.regexes = indexes.flatMap(({ regexes }) => regexes ?? []);
  }

  /** The entries that match and that no other line cancels. `@@` exceptions are left to the caller. */
  matches(subject: Subject): ListMatch[] {
    const found: ListMatch[] = [];
    for (const index of this.patterns) for (const match of index.matches(subject)) found.push(match);
    if (this.regexes.length > 0 && !subject.address) found.push(...this.regexMatches(subject.host));
    for (const list of this.lists) {
      forEachKey(subject, list.prefixes, (key, range) => {
        findRecords(list.table, key, (flags, line) => {
          const subdomains = !(flags & Flag.exact);
          if (!subdomains && !range && key !== subject.host) return;
          const host: HostPattern = range
            ? { kind: 'range', range }
            : { kind: 'name', name: key, subdomains };
          found.push({ pattern: { host, ports: undefined }, flags, source: list.source, line, list });
        });
      });
    }
    if (found.length === 0) return found;
    return applyPasses(applyCancellations(found.filter((match) => appliesTo(subject, match))));
  }

  private regexMatches(name: string): readonly ListMatch[] {
    if (this.latest?.name !== name) {
      const budget = { steps: MAX_STEPS };
      this.latest = { name, found: this.regexes.flatMap((index) => index.matches(name, budget)) };
    }
    return this.latest.found;
  }
}
