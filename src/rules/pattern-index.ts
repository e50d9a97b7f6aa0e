import { forEachKey, noPrefixes, rangeKey, type Subject } from './lookup-keys.js';
import { coversPort, type Pattern } from './pattern.js';
import { WildcardIndex } from './wildcard-index.js';

/** Finds all the items whose pattern matches a subject. */
export class PatternIndex<T extends { readonly pattern: Pattern }> {
  private readonly keyed = new Map<string, T[]>();
  private readonly prefixes = noPrefixes();
  private readonly wildcards = new WildcardIndex<T>();
  private readonly anyHost: T[] = [];
  private size = 0;

  constructor(items: Iterable<T> = []) {
    for (const item of items) this.add(item);
  }

  add(item: T): void {
    const { host } = item.pattern;
    this.size++;
    if (host.kind === 'any') return void this.anyHost.push(item);
    if (host.kind === 'wildcard') return this.wildcards.add(host.name, host.subdomains, item);
    if (host.kind === 'range') this.prefixes[host.range.family].add(host.range.prefix);
    const key = host.kind === 'range' ? rangeKey(host.range) : host.name;
    const items = this.keyed.get(key);
    if (items) items.push(item);
    else this.keyed.set(key, [item]);
  }

  matches(subject: Subject): T[] {
    const found: T[] = [];
    if (this.size === 0) return found;
    const offer = (item: T): void => {
      if (coversPort(item.pattern.ports, subject.port)) found.push(item);
    };
    forEachKey(subject, this.prefixes, (key) => {
      for (const item of this.keyed.get(key) ?? []) {
        const { host } = item.pattern;
        if (host.kind !== 'name' || host.subdomains || key === subject.host) offer(item);
      }
    });
    this.wildcards.matches(subject.host).forEach(offer);
    this.anyHost.forEach(offer);
    return found;
  }
}
