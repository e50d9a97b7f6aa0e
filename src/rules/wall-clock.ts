import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { namedZone } from './zones/named-zone.js';
import { systemZone } from './zones/system-zone.js';
import type { OffsetAt, Zone } from './zones/zone.js';

const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;

/**
 * The time on the clocks of one time zone. A *local time* is a number whose UTC fields read as those
 * clocks do, so that `Date`'s UTC methods do the calendar's arithmetic on it.
 */
export class WallClock {
  /** The zone's name. */
  readonly zone: string;
  private readonly offsetAt: OffsetAt;
  private minute = NaN;
  private offsetMs = 0;

  /** Without a zone, it is the system's. It throws for one that it cannot be sure of. */
  constructor(zone: string | Zone = systemZone()) {
    ({ name: this.zone, offsetAt: this.offsetAt } = typeof zone === 'string' ? namedZone(zone) : zone);
  }

  toLocal(time: number): number {
    // Finding the offset takes microseconds, and it changes only on a full minute.
    const minute = Math.floor(time / MINUTE_MS);
    if (minute !== this.minute) {
      this.offsetMs = this.offsetAt(time);
      this.minute = minute;
    }
    return time + this.offsetMs;
  }

  /** A local time that comes twice means the first. One that summer time skips moves on by the gap. */
  fromLocal(local: number): number {
    const withOffsetAt = (time: number): number => local - (this.toLocal(time) - time);
    const [before, after] = [withOffsetAt(local - DAY_MS), withOffsetAt(local + DAY_MS)];
    return this.toLocal(before) !== local && this.toLocal(after) === local ? after : before;
  }

  /** Such as `2027-01-06 00:00 (Europe/Berlin)`. */
  describe(time: number): string {
    return `${new Date(this.toLocal(time)).toISOString().slice(0, 16).replace('T', ' ')} (${this.zone})`;
  }

  /** Reads a date and time as ISO 8601 has them. With no offset it is local, and with no date it is today. */
  parse(text: string, now: number = Date.now()): number {
    const today = new Date(this.toLocal(now)).toISOString().slice(0, 10);
    const [, date = today, hour, minute, second = '00', offset] =
      /^(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?(Z|[+ -]\d\d:?\d\d)?$/i.exec(
        /^\d{4}-\d\d-\d\d$/.test(text) ? `${text} 00:00` : text,
      ) ?? [];
    const written = `${date}T${hour?.padStart(2, '0')}:${minute}:${second}`;
    const local = Date.parse(`${written}Z`);
    // In a URL's query, the plus of an offset arrives as a space.
    const time = offset ? Date.parse(written + offset.replace(' ', '+').toUpperCase()) : local;
    // Date.parse takes 30 February for a day in March.
    if (Number.isNaN(time) || !new Date(local).toISOString().startsWith(date))
      throw invalid(`${quote(text)} is not a time such as 21:30, 2027-01-05T21:30 or 2027-01-05T20:30:00Z`);
    return offset ? time : this.fromLocal(local);
  }
}

/** The local time at which that day began. */
export function midnightOf(local: number): number {
  return Math.floor(local / DAY_MS) * DAY_MS;
}

/** Monday is 0. */
export function weekdayOf(local: number): number {
  return (new Date(local).getUTCDay() + 6) % 7;
}
