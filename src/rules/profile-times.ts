/** When a profile is in force, by its hours and its overrides. */
import { isWithin, type Span } from './hours.js';
import { DAY_MS, midnightOf, type WallClock } from './wall-clock.js';

const QUARTER_HOUR_MS = 15 * 60_000;
/** Hours repeat each week, and a span may run into the next day. */
const DAYS_AHEAD = 8;

/** From `createdAt` until `endsAt`, it decides in place of the hours. */
export interface ProfileOverride {
  readonly inForce: boolean;
  readonly createdAt: number;
  readonly endsAt: number;
  readonly hasEnded: boolean;
}

export interface ProfileTimes {
  readonly hours?: readonly Span[];
  /** Oldest first. Of two at one time, the newer decides. */
  readonly overrides?: readonly ProfileOverride[];
}

/**
 * The one that decides at that time. With no time it is the one that holds now, and the clock is not asked: it may
 * have jumped, and the main process says when an override has had its time.
 */
export function overrideAt({ overrides }: ProfileTimes, time?: number): ProfileOverride | undefined {
  return overrides?.findLast(({ createdAt, endsAt, hasEnded }) =>
    time === undefined ? !hasEnded : createdAt <= time && time < endsAt,
  );
}

export function describeOverride({ inForce, endsAt }: ProfileOverride): string {
  return `${inForce ? 'put in force' : 'suspended'} until ${new Date(endsAt).toISOString()}`;
}

/** @param clock Only a profile with hours needs one. */
export function isInForceAt(profile: ProfileTimes, clock: WallClock | undefined, time: number): boolean {
  const { hours } = profile;
  return overrideAt(profile, time)?.inForce ?? (!hours || !clock || isWithin(hours, clock.toLocal(time)));
}

/** The moments in the week after `from` at which these hours may begin or end. */
function turnsAfter(hours: readonly Span[], clock: WallClock, from: number): number[] {
  const offsets = new Set([from, from + DAYS_AHEAD * DAY_MS].map((time) => clock.toLocal(time) - time));
  const midnight = midnightOf(clock.toLocal(from));
  const timesOfDay = new Set(hours.flatMap(({ fromMs, toMs }) => [fromMs, toMs % DAY_MS]));
  const turns = [];
  for (let day = 0; day <= DAYS_AHEAD; day++)
    for (const ms of timesOfDay)
      for (const offset of offsets) turns.push(midnight + day * DAY_MS + ms - offset);
  // The change to or from summer time can be a turn too.
  if (offsets.size > 1)
    for (let ms = 0; ms <= DAYS_AHEAD * DAY_MS; ms += QUARTER_HOUR_MS)
      turns.push(from - (from % QUARTER_HOUR_MS) + ms);
  return turns;
}

/** When it next comes into force, or ceases to be. None if it never does. */
export function nextChange(
  profile: ProfileTimes,
  clock: WallClock | undefined,
  from: number,
): number | undefined {
  const { hours, overrides = [] } = profile;
  const ends = overrides.map(({ endsAt }) => endsAt).filter((time) => time > from);
  const turns = hours && clock ? [from, ...ends].flatMap((time) => turnsAfter(hours, clock, time)) : [];
  const atFirst = isInForceAt(profile, clock, from);
  return [...ends, ...turns]
    .sort((a, b) => a - b)
    .find((time) => time > from && isInForceAt(profile, clock, time) !== atFirst);
}

/** The next time of day at which a stretch of these hours ends, also if today has none: a bedtime's next morning. */
export function nextUsualEnd(hours: readonly Span[], clock: WallClock, from: number): number | undefined {
  const start = isInForceAt({ hours }, clock, from) ? from : nextChange({ hours }, clock, from);
  const end = start === undefined ? undefined : nextChange({ hours }, clock, start);
  if (end === undefined || start === from) return end;
  const [local, localEnd] = [clock.toLocal(from), clock.toLocal(end)];
  return clock.fromLocal(local + ((localEnd - local) % DAY_MS || DAY_MS));
}
