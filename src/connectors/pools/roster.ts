import { inSlices, isEndOfStep, type Steps } from '../../net/slices.js';
import type { Connector } from '../connector.js';
import { HashRing } from './hash-ring.js';
import { type Health, Member, type MemberSpec } from './member.js';
import {
  atRandom,
  byPerson,
  byTime,
  inOrder,
  inTurn,
  type Order,
  type PickName,
  type Turn,
} from './picks.js';
import { Standings } from './standings.js';

export interface PoolOptions {
  readonly pick: PickName;
  /** How many members one connection may try. */
  readonly maxTries?: number;
  /** Whether health checks give the members' times. If not, clients' connections do. */
  readonly isChecked?: boolean;
  /** A final `reject`. Ahead of a member that failed, it would block all that this one could carry again. */
  readonly lastResort?: Connector | undefined;
}

/** The pool that a reload replaces. The results of its checks hold until they are made again. */
export interface EarlierPool {
  readonly pool: Roster;
  readonly hasSameCheck: boolean;
}

const isUntroubled = ({ failedTry }: Member): boolean => failedTry === undefined;

/** The members of a pool, and the order in which a connection tries them. */
export class Roster {
  members: readonly Member[] = [];
  private byId = new Map<string, Member>();
  protected readonly standings: Standings;
  private order: Order = inOrder;
  /**
   * Set while a long list of members is taken in. That is done in slices, so 100,000 new members stall an open tunnel
   * for 84 ms at most (scripts/bench/pool-reload.mjs).
   */
  loading: Promise<void> | undefined;
  private wanted: Iterable<MemberSpec> | undefined;
  /** The members of the pool that this one replaces, until it has its own. */
  private inherited: ReadonlyMap<string, Member> | undefined;
  /** For `sticky`. It is built at the first connection after the members have changed. */
  private ring: HashRing | undefined;
  private ringIsCurrent = false;
  private buildingRing: Promise<void> | undefined;

  constructor(
    members: Iterable<MemberSpec>,
    protected readonly options: PoolOptions,
    earlier?: EarlierPool,
  ) {
    if (earlier?.hasSameCheck) this.inherited = earlier.pool.inherited ?? earlier.pool.byId;
    if (options.pick === 'sticky') this.ring = earlier?.pool.ring;
    const isByTime = options.pick === 'fastest';
    this.standings = new Standings(
      (a, b) => (isByTime && this.timeOf(a) - this.timeOf(b)) || a.index - b.index,
    );
    if (isByTime) {
      const toSample = (): readonly Member[] => (options.isChecked ? [] : this.members);
      this.order = byTime(this.standings, this.timeOf, this.has, toSample);
    }
    this.setMembers(members);
  }

  /** What is known about those that stay is kept. A long list takes effect a moment later. */
  setMembers(specs: Iterable<MemberSpec>): void {
    this.wanted = specs;
    const loading = inSlices(this.takeIn(specs));
    if (this.wanted === specs) this.loading = loading;
  }

  member(id: string): Member | undefined {
    return this.byId.get(id);
  }

  noteCheck(member: Member, health: Health): void {
    if (this.has(member)) this.standings.noteCheck(member, health);
  }

  noteUse(member: Member, health: Health): void {
    if (this.has(member)) this.standings.noteUse(member, health);
  }

  private readonly has = (member: Member): boolean => this.byId.get(member.id) === member;

  private readonly timeOf = ({ lastCheck, lastUse }: Member): number =>
    (this.options.isChecked ? lastCheck : lastUse)?.ms ?? Infinity;

  private *takeIn(specs: Iterable<MemberSpec>): Steps {
    const { pick, maxTries = Infinity } = this.options;
    const byId = new Map<string, Member>();
    for (const spec of specs) {
      const member = this.byId.get(spec.id) ?? new Member(spec);
      member.name = spec.name;
      member.lastCheck ??= this.inherited?.get(spec.id)?.lastCheck;
      byId.set(spec.id, member);
      if (isEndOfStep(byId.size)) yield;
      if (this.wanted !== specs) return;
    }
    this.byId = byId;
    this.members = [...byId.values()];
    this.members.forEach((member, index) => (member.index = index));
    this.standings.reset(this.members, this.has);
    this.wanted = this.loading = this.inherited = undefined;
    this.ringIsCurrent = false;
    if (pick === 'round-robin') this.order = inTurn;
    if (pick === 'random') this.order = atRandom;
    if (pick === 'race') this.order = byId.size > maxTries ? atRandom : inOrder;
  }

  /** What has to be waited for before members can be lined up. */
  protected prepare(): Promise<void> | undefined {
    if (this.members.length === 0) return this.loading;
    if (this.options.pick !== 'sticky' || this.ringIsCurrent) return undefined;
    const { members } = this;
    return (this.buildingRing ??= inSlices(
      HashRing.build(
        members.map(({ id }) => id),
        this.ring,
      ),
    ).then((ring) => {
      [this.ring, this.ringIsCurrent, this.buildingRing] = [ring, members === this.members, undefined];
      this.order = byPerson(members, ring, this.standings);
    }));
  }

  protected lineUp(turn: Turn): Member[] {
    const { standings, order } = this;
    const { maxTries = Infinity } = this.options;
    const take = (group: readonly Member[], wanted: number): Member[] =>
      group.length > 0 && wanted > 0 ? order(group, Math.min(wanted, group.length), turn) : [];
    standings.endOldPenalties();
    const healthy = take(standings.healthy, maxTries);
    return [...healthy, ...take(standings.failed, maxTries - healthy.length)];
  }

  /**
   * Fills the places of the line-up from `tried` on with healthy members that have not failed lately, and gives those
   * that were passed over. Else a few bad members at the head of a list would use up the tries of every connection.
   */
  protected lookFurther(lineUp: Member[], tried: number, turn: Turn): Member[] {
    const { healthy } = this.standings;
    const rest = lineUp.splice(tried);
    let ahead: Member[] = [];
    for (let reach = 0; reach < healthy.length && ahead.filter(isUntroubled).length < rest.length;) {
      reach = Math.min(healthy.length, Math.max(reach, tried + rest.length) * 2);
      ahead = this.order(healthy, reach, turn).filter(
        (member) => this.has(member) && !lineUp.includes(member),
      );
    }
    ahead.sort((a, b) => (a.failedTry?.at ?? 0) - (b.failedTry?.at ?? 0));
    lineUp.push(...[...new Set([...ahead, ...rest])].slice(0, rest.length));
    return ahead.slice(rest.length);
  }
}
