import { DAY_MS, midnightOf, WallClock, weekdayOf } from '../rules/wall-clock.js';
import type { Period } from './limits.js';

export interface Bounds {
  readonly start: number;
  readonly end: number;
}

function localBounds(period: Period, local: number): Bounds {
  const midnight = midnightOf(local);
  if (period === 'day') return { start: midnight, end: midnight + DAY_MS };
  const monday = midnight - weekdayOf(local) * DAY_MS;
  if (period === 'week') return { start: monday, end: monday + 7 * DAY_MS };
  const [year, month] = [new Date(local).getUTCFullYear(), new Date(local).getUTCMonth()];
  return { start: Date.UTC(year, month), end: Date.UTC(year, month + 1) };
}

/** The days, weeks and months of one time zone. A week begins on Monday. */
export class Periods {
  readonly clock: WallClock;
  private readonly current = new Map<Period, Bounds>();

  constructor(timezone: string | undefined) {
    this.clock = new WallClock(timezone);
  }

  around(period: Period, time: number): Bounds {
    const known = this.current.get(period);
    if (known && time >= known.start && time < known.end) return known;
    const { start, end } = localBounds(period, this.clock.toLocal(time));
    const bounds = { start: this.clock.fromLocal(start), end: this.clock.fromLocal(end) };
    this.current.set(period, bounds);
    return bounds;
  }
}
