import type { Health, Member } from './member.js';
import { SortedSet } from './sorted-set.js';

/** How long a member whose proxy failed a client is tried last. Each worker keeps its own, and a reload forgets them. */
const PENALTY_MS = 30_000;

/** Keeps a pool's members in two groups, the healthy and the failed, so that a pick never has to look at all of them. */
export class Standings {
  private healthySet: SortedSet<Member>;
  private failedSet: SortedSet<Member>;
  /** When each penalty began, the oldest first. */
  private readonly penalties = new Map<Member, number>();

  constructor(private readonly compare: (a: Member, b: Member) => number) {
    this.healthySet = new SortedSet([], compare);
    this.failedSet = new SortedSet([], compare);
  }

  get healthy(): readonly Member[] {
    return this.healthySet.items;
  }

  get failed(): readonly Member[] {
    return this.failedSet.items;
  }

  isHealthy(member: Member): boolean {
    return !member.failedCheck && !this.penalties.has(member);
  }

  reset(members: readonly Member[], isMember: (member: Member) => boolean): void {
    for (const member of this.penalties.keys()) if (!isMember(member)) this.penalties.delete(member);
    const group = (healthy: boolean): Member[] => members.filter((each) => this.isHealthy(each) === healthy);
    this.healthySet = new SortedSet(group(true), this.compare);
    this.failedSet = new SortedSet(group(false), this.compare);
  }

  endOldPenalties(): void {
    for (const [member, since] of this.penalties) {
      if (performance.now() - since <= PENALTY_MS) return;
      this.regroup(member, () => this.penalties.delete(member));
    }
  }

  noteUse(member: Member, health: Health): void {
    this.regroup(member, () => {
      member.lastUse = health;
      this.penalties.delete(member);
      if (health.problem !== undefined) this.penalties.set(member, performance.now());
    });
  }

  noteCheck(member: Member, health: Health): void {
    this.regroup(member, () => {
      member.lastCheck = health;
      if (health.at >= (member.lastUse?.at ?? 0) && !member.closesTunnels) this.penalties.delete(member);
    });
  }

  private regroup(member: Member, change: () => void): void {
    const before = this.groupOf(member);
    before.update(member, () => {
      change();
      return this.groupOf(member) === before;
    });
    if (this.groupOf(member) !== before) this.groupOf(member).add(member);
  }

  private groupOf(member: Member): SortedSet<Member> {
    return this.isHealthy(member) ? this.healthySet : this.failedSet;
  }
}
