/** How much of each quota each person has used. */
import { uptime } from 'node:os';
import { deviceOf, userOf } from '../net/client.js';
import { CORRECTION_MS } from '../state/wrong-clock.js';
import type { Bounds } from './periods.js';
import { type CountOwner, QuotaCount, type SavedCount } from './quota-count.js';

const MAX_ADDRESS_COUNTS = 50_000;
/** Stands for every address that came when the table was full. They share one count, so that none is evicted. */
export const OTHER_ADDRESSES = 'others';

const hasName = (person: string): boolean => (userOf(person) ?? deviceOf(person)) !== undefined;
const keyOf = (person: string, scope: string): string => `${scope}\n${person}`;

export class QuotaCounts implements CountOwner {
  /** Goes up with each change that is worth saving. */
  changes = 0;
  /** The clock that decides the period. */
  now = (): number => Date.now();
  private readonly counts = new Map<string, QuotaCount>();
  private addresses = 0;
  /** By the uptime, which goes on while the machine sleeps. */
  private restoredAt = -Infinity;

  constructor(private readonly maxAddresses: number = MAX_ADDRESS_COUNTS) {}

  find(person: string, scope: string): QuotaCount | undefined {
    const isFull = !hasName(person) && this.addresses >= this.maxAddresses;
    return (
      this.counts.get(keyOf(person, scope)) ??
      (isFull ? this.counts.get(keyOf(OTHER_ADDRESSES, scope)) : undefined)
    );
  }

  hold(person: string, scope: string): QuotaCount {
    const hasRoom = hasName(person) || this.addresses < this.maxAddresses;
    const count = this.find(person, scope) ?? this.create(hasRoom ? person : OTHER_ADDRESSES, scope);
    count.holders++;
    return count;
  }

  release(count: QuotaCount): void {
    if (--count.holders === 0 && count.isEmpty) this.delete(count);
  }

  /** Drops the counts that hold nothing. A full table also gives up those that hold only other periods. */
  prune(): void {
    const isFull = this.addresses >= this.maxAddresses;
    for (const count of this.counts.values()) {
      const isSpare = count.isEmpty || (isFull && count.used === 0 && !hasName(count.person));
      if (count.holders > 0 || !isSpare) continue;
      this.delete(count);
      this.changes++;
    }
  }

  all(): Iterable<QuotaCount> {
    return this.counts.values();
  }

  saved(): SavedCount[] {
    return [...this.counts.values()].filter(({ isEmpty }) => !isEmpty).map((count) => count.toSaved());
  }

  onChange(): void {
    this.changes++;
  }

  /**
   * A machine with no clock of its own boots with the time at which the counts were saved, or an earlier one, and is soon
   * set forward. A later jump tells nothing: the uptime of a virtual machine stands still while its host sleeps.
   */
  runLiesIn({ start }: Bounds): boolean {
    const ranMs = 1000 * (uptime() - this.restoredAt);
    return ranMs < CORRECTION_MS && this.now() - ranMs >= start;
  }

  restore(saved: readonly SavedCount[]): void {
    this.restoredAt = uptime();
    for (const each of saved)
      (this.counts.get(keyOf(each.person, each.scope)) ?? this.create(each.person, each.scope)).restore(each);
  }

  private create(person: string, scope: string): QuotaCount {
    const count = new QuotaCount(person, scope, this);
    this.counts.set(keyOf(person, scope), count);
    if (!hasName(person)) this.addresses++;
    return count;
  }

  private delete({ person, scope }: QuotaCount): void {
    if (this.counts.delete(keyOf(person, scope)) && !hasName(person)) this.addresses--;
  }
}
