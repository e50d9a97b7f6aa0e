import type { Subject } from './lookup-keys.js';
import { coversPort, leavesOut, type Pattern } from './pattern.js';
import { RangeIndex } from './range-index.js';
import { WildcardIndex } from './wildcard-index.js';

/** Finds all the items whose pattern matches a subject. Regular expressions are left to `RegexIndex`. */
export class PatternIndex<T extends { readonly pattern: Pattern }> {
  private readonly names = new Map<string, T[]>();
  private readonly ranges = new RangeIndex<T>();
  private wildcards: WildcardIndex<T> | undefined;
  private readonly anyHost: T[] = [];
  private size = 0;

  constructor(items: Iterable<T>) {
    for (const item of items) this.add(item);
  }

  private add(item: T): void {
    const { host } = item.pattern;
    if (host.kind === 'regex') return;
    this.size++;
    if (host.kind === 'any') return void this.anyHost.push(item);
    if (host.kind === 'wildcard')
      return (this.wildcards ??= new WildcardIndex()).add(host.name, host.subdomains, item);
    if (host.kind === 'range') return this.ranges.add(host.range, item);
    const items = this.names.get(host.name);
    if (items) items.push(item);
    else this.names.set(host.name, [item]);
  }

  matches({ host, address, port }: Subject): T[] {
    if (this.size === 0) return [];
    const candidates = address ? this.ranges.matches(address) : this.nameMatches(host);
    if (this.wildcards) for (const item of this.wildcards.matches(host)) candidates.push(item);
    const found =
      candidates.length > 0
        ? candidates.filter(({ pattern }) => coversPort(pattern.ports, port) && !leavesOut(pattern, host))
        : candidates;
    for (const item of this.anyHost) if (coversPort(item.pattern.ports, port)) found.push(item);
    return found;
  }

  /** Looks up the name and each of its parents. */
  private nameMatches(name: string): T[] {
    const found: T[] = [];
    if (this.names.size === 0) return found;
    let start = 0;
    do {
      for (const item of this.names.get(name.slice(start)) ?? []) {
        const { host } = item.pattern;
        if (start === 0 || (host.kind === 'name' && host.subdomains)) found.push(item);
      }
    } while ((start = name.indexOf('.', start) + 1) > 0);
    return found;
  }
}
