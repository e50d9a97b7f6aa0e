/** The moments of the coming week at which a person's answer may turn. */
import type { Settings } from '../../config/layers.js';
import { clockOf } from '../../config/timezone.js';
import type { ProxyModel } from '../../routing/model.js';
import { PatternIndex } from '../../rules/pattern-index.js';
import { nextChange } from '../../rules/profile-times.js';
import type { Audience } from '../../rules/profiles.js';
import { DAY_MS, type WallClock } from '../../rules/wall-clock.js';
import { type Inquiry, type Moment, momentOf } from './answers.js';
import type { Person } from './audience.js';
import type { Models } from './models.js';
import { patternsIn, type Sample } from './samples.js';

const AHEAD_MS = 7 * DAY_MS;
/** Each needs a model of its own. */
const MAX_ENDS = 8;

export interface Subject {
  readonly samples: readonly Sample[];
  /** None for now. */
  readonly from: number | undefined;
  /** What comes after it is of no interest. */
  readonly until: number | undefined;
}

const inOrder = (times: readonly number[]): number[] => [...new Set(times)].sort((a, b) => a - b);

/** When the pause ends, and each rule that matches a sample or may match its address. */
function endsFor(samples: readonly Sample[], settings: Settings): number[] {
  const timed = settings['page-rules'].flatMap(({ pattern: text, endsAt }) =>
    endsAt === null ? [] : patternsIn(text).map((pattern) => ({ pattern, endsAt })),
  );
  const index = new PatternIndex(timed);
  const rules = [
    ...samples.flatMap(({ destination }) => index.matches(destination)),
    ...timed.filter(({ pattern }) => pattern.host.kind === 'range'),
  ];
  return inOrder([settings['paused-until'] ?? 0, ...rules.map(({ endsAt }) => endsAt)]);
}

export class Week {
  private readonly start: number;
  private readonly end: number;
  private readonly ends: readonly number[];
  private readonly clock: WallClock | undefined;
  private readonly turns = new Map<Audience, number[]>();
  /** By the last of `ends` that has come. */
  private readonly modelsByEnd = new Map<number | undefined, ProxyModel>();

  /** @param most The number of moments for one person. */
  constructor(
    private readonly inquiry: Inquiry,
    private readonly models: Models,
    private readonly settings: Settings,
    private readonly subject: Subject,
    private readonly most: number,
  ) {
    this.clock = clockOf(settings);
    this.start = subject.from ?? Date.now();
    this.end = Math.min(subject.until ?? Infinity, this.start + AHEAD_MS);
    this.ends = endsFor(subject.samples, settings).filter((time) => time > this.start);
  }

  /** The first is the present. */
  async momentsOf(person: Person): Promise<Moment[]> {
    const times = [...this.ends, ...person.usedUp.map(({ until }) => until)];
    for (const profile of this.settings.profiles.filter(({ name }) => person.profiles.includes(name))) {
      await this.inquiry.giveWay();
      times.push(...this.turnsOf(profile));
    }
    const later = inOrder(times).filter((time) => time > this.start && time < this.end);
    const taken = later.filter((time) => time < (this.ends[MAX_ENDS] ?? Infinity)).slice(0, this.most - 1);
    if (taken.length < later.length) this.inquiry.notes.add('Not all of the coming week was checked.');
    const moments = [];
    for (const time of [this.subject.from, ...taken]) {
      await this.inquiry.giveWay();
      moments.push(momentOf(person, time, this.modelAt(time)));
    }
    return moments;
  }

  private turnsOf(profile: Audience): number[] {
    let turns = this.turns.get(profile);
    if (turns) return turns;
    this.turns.set(profile, (turns = []));
    const { clock } = this;
    let time = nextChange(profile, clock, this.start);
    for (; time && time < this.end && turns.length < this.most; time = nextChange(profile, clock, time))
      turns.push(time);
    return turns;
  }

  private modelAt(time: number | undefined): ProxyModel {
    const since = this.ends.findLast((end) => end <= (time ?? 0)) ?? this.subject.from;
    const model = this.modelsByEnd.get(since) ?? this.models.lookingUpAt(since, false);
    this.modelsByEnd.set(since, model);
    return model;
  }
}
