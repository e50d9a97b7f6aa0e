/** All that is stored of the page's changes: what is in force, and what has ended by a clock that may be wrong. */
import { attempt } from '../net/attempt.js';
import { normalPattern } from '../rules/pattern.js';
import { EARLIEST_TIME } from '../state/wrong-clock.js';
import type { Edits, PageRule } from './edits.js';
import { Lifetime, type StoredLifetime } from '../state/lifetime.js';

const MAX_ENDED_RULES = 1000;

export type StoredRule = PageRule & Pick<StoredLifetime, 'otherStarts' | 'hasEnded' | 'closes'>;

export interface StoredEdits extends Edits {
  readonly rules: readonly StoredRule[];
  readonly pause?: Omit<StoredLifetime, 'endsAt'> | undefined;
}

interface Entry {
  readonly rule: PageRule;
  /** None for a rule with no end. */
  readonly lifetime: Lifetime | undefined;
  /** Entries are in this order, also one that is put back. */
  readonly place: number;
}

/** One change to the rules. All of its entries are the same rule, of which an earlier release may have stored several. */
export interface RuleEdit {
  readonly removed: readonly Entry[];
  readonly added: readonly Entry[];
}

type Identity = Pick<PageRule, 'action' | 'pattern' | 'profile'>;

let lastPlace = 0;

/** An earlier release may have stored a pattern that is not valid. */
function spellingOf({ pattern }: Identity): string {
  return attempt(() => normalPattern(pattern)) ?? pattern;
}

const holds = ({ lifetime }: Entry): boolean => lifetime?.holds ?? true;

/** Leaves out those that have ended. */
export function rulesOf(entries: readonly Entry[]): PageRule[] {
  return entries.filter(holds).map(({ rule, lifetime }) => ({ ...rule, ...lifetime?.times }));
}

function entryOf({ otherStarts, hasEnded, closes, ...rule }: StoredRule, isFromEarlierRun: boolean): Entry {
  const { createdAt, endsAt } = rule;
  return {
    rule,
    place: ++lastPlace,
    lifetime:
      endsAt === null
        ? undefined
        : new Lifetime({ createdAt, endsAt, otherStarts, hasEnded, closes }, isFromEarlierRun),
  };
}

/** A change gives a new one, so that one that cannot be written changes nothing. */
export class TimedEdits {
  private constructor(
    private entries: readonly Entry[],
    private pause: Lifetime | undefined,
  ) {}

  static of({ rules, pausedUntil: endsAt, pause }: StoredEdits): TimedEdits {
    // Earlier releases did not store when a pause began. With a start that no clock is before, only its end counts.
    const lifetime =
      endsAt === null
        ? undefined
        : new Lifetime({ createdAt: endsAt < EARLIEST_TIME ? endsAt : 0, ...pause, endsAt }, true);
    return new TimedEdits(
      rules.map((rule) => entryOf(rule, true)),
      lifetime,
    );
  }

  get hasTimes(): boolean {
    return this.pause !== undefined || this.entries.some(({ lifetime }) => lifetime);
  }

  /** The times of what is in force, and is to close tunnels at its end. */
  closing(): Lifetime[] {
    const lifetimes = [...this.entries.map(({ lifetime }) => lifetime), this.pause];
    return lifetimes.flatMap((lifetime) => (lifetime?.closes && lifetime.holds ? lifetime : []));
  }

  inForce(): Edits {
    return {
      rules: rulesOf(this.entries),
      pausedUntil: this.pause?.holds ? this.pause.times.endsAt : null,
    };
  }

  /** Brings it up to date with the clock, and says whether that changed anything. */
  follow(now: number, jumpMs = 0): boolean {
    const { entries, pause } = this;
    const lifetimes = [...entries.map(({ lifetime }) => lifetime), pause];
    const changes = lifetimes.map((lifetime) => lifetime?.follow(now, jumpMs));
    const surplus = entries.filter(({ lifetime }) => lifetime && !lifetime.holds).slice(0, -MAX_ENDED_RULES);
    this.entries = entries.filter((entry) => !entry.lifetime?.isOver && !surplus.includes(entry));
    if (pause?.isOver) this.pause = undefined;
    return changes.includes(true) || this.entries.length < entries.length || this.pause !== pause;
  }

  /** The rule takes the place of any that is the same, and its ID. */
  toAdd(rule: StoredRule): RuleEdit {
    const removed = this.sameAs(rule);
    const id = removed.findLast(holds)?.rule.id ?? rule.id;
    return { removed, added: [entryOf({ ...rule, id }, false)] };
  }

  toRemove(id: string): RuleEdit {
    return { removed: this.entries.filter((entry) => entry.rule.id === id && holds(entry)), added: [] };
  }

  toRemoveAllOf(profile: string): RuleEdit {
    return { removed: this.entries.filter(({ rule }) => rule.profile === profile), added: [] };
  }

  /** Whether its rule is still as that edit left it. */
  isLatest({ removed, added }: RuleEdit): boolean {
    const [first] = [...added, ...removed];
    const newest = Math.max(...[...added, ...removed].map(({ place }) => place));
    const same = first ? this.sameAs(first.rule) : [];
    return (
      added.every((entry) => same.includes(entry) || !holds(entry)) &&
      same.every(({ place }) => place <= newest)
    );
  }

  with({ removed, added }: RuleEdit): TimedEdits {
    const entries = [...new Set([...this.entries, ...added])].filter((entry) => !removed.includes(entry));
    return new TimedEdits(
      entries.sort((a, b) => a.place - b.place),
      this.pause,
    );
  }

  withPause(pause: Lifetime | undefined): TimedEdits {
    return new TimedEdits(this.entries, pause);
  }

  toStored(): StoredEdits {
    const rules = this.entries.map(({ rule, lifetime }) => ({ ...rule, ...lifetime?.toStored() }));
    if (!this.pause) return { rules, pausedUntil: null };
    const { endsAt, ...pause } = this.pause.toStored();
    return { rules, pausedUntil: endsAt, pause };
  }

  private sameAs(wanted: Identity): Entry[] {
    const spelling = spellingOf(wanted);
    return this.entries.filter(
      ({ rule }) =>
        rule.action === wanted.action && rule.profile === wanted.profile && spellingOf(rule) === spelling,
    );
  }
}
