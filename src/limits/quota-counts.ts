/** How much of each quota each person has used. */
import { userOf } from '../net/client.js';
import type { Bounds } from './periods.js';

export const MAX_ADDRESS_COUNTS = 50_000;
/** Stands for every address that came when the table was full. They share one count, so that none is evicted. */
export const OTHER_ADDRESSES = 'others';

export interface SavedCount {
  readonly person: string;
  readonly scope: string;
  readonly used: number;
  /** When the first of those bytes was counted. */
  readonly since: number;
}

export class QuotaCount implements SavedCount {
  used = 0;
  since = 0;
  /** How many leases draw on it. */
  holders = 0;
  /** What they were granted and have not yet reported as used. */
  leased = 0;

  constructor(
    readonly person: string,
    readonly scope: string,
  ) {}

  /** Starts again from zero if the count is of an earlier period. A clock that was set back frees nothing. */
  usedIn({ start, end }: Bounds): number {
    if (this.since < start) this.used = 0;
    else if (this.since >= end) this.since = start;
    return this.used;
  }
}

const isUser = (person: string): boolean => userOf(person) !== undefined;
const keyOf = (person: string, scope: string): string => `${scope}\n${person}`;

export class QuotaCounts {
  /** Goes up with each change that is worth saving. */
  changes = 0;
  private readonly counts = new Map<string, QuotaCount>();
  private addresses = 0;

  constructor(private readonly maxAddresses: number = MAX_ADDRESS_COUNTS) {}

  find(person: string, scope: string): QuotaCount | undefined {
    const isFull = !isUser(person) && this.addresses >= this.maxAddresses;
    return (
      this.counts.get(keyOf(person, scope)) ??
      (isFull ? this.counts.get(keyOf(OTHER_ADDRESSES, scope)) : undefined)
    );
  }

  hold(person: string, scope: string): QuotaCount {
    const hasRoom = isUser(person) || this.addresses < this.maxAddresses;
    const count = this.find(person, scope) ?? this.create(hasRoom ? person : OTHER_ADDRESSES, scope);
    count.holders++;
    return count;
  }

  release(count: QuotaCount): void {
    if (--count.holders === 0 && count.used === 0) this.delete(count);
  }

  add(count: QuotaCount, bytes: number, period: Bounds, now: number): void {
    if (count.usedIn(period) === 0) count.since = now;
    count.used += bytes;
    this.changes++;
  }

  /** Drops the counts that began before `startOf` their scope. */
  prune(startOf: (scope: string) => number): void {
    for (const count of this.counts.values()) {
      if (count.holders > 0 || count.since >= startOf(count.scope)) continue;
      this.delete(count);
      this.changes++;
    }
  }

  all(): Iterable<QuotaCount> {
    return this.counts.values();
  }

  saved(): SavedCount[] {
    return [...this.counts.values()]
      .filter(({ used }) => used > 0)
      .map(({ person, scope, used, since }) => ({ person, scope, used, since }));
  }

  restore(saved: readonly SavedCount[]): void {
    for (const { person, scope, used, since } of saved)
      Object.assign(this.counts.get(keyOf(person, scope)) ?? this.create(person, scope), { used, since });
  }

  private create(person: string, scope: string): QuotaCount {
    const count = new QuotaCount(person, scope);
    this.counts.set(keyOf(person, scope), count);
    if (!isUser(person)) this.addresses++;
    return count;
  }

  private delete({ person, scope }: QuotaCount): void {
    if (this.counts.delete(keyOf(person, scope)) && !isUser(person)) this.addresses--;
  }
}
