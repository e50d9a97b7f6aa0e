import { DeviceNames } from '../net/devices.js';
import { addTally, emptyTally, isEmptyTally } from './counts.js';
import type { Minute } from './last-hour-format.js';
import { shownLists, trimmed } from './people.js';
import type { Tally, TimedTally, TopLists } from './status.js';
import { addTables, emptyTables, sumOf, type Tables } from './tables.js';

export const MINUTE_MS = 60_000;
const MINUTES = 60;

/** The last hour, by the minute. */
export class LastHour {
  /** Whether it has traffic that is not stored yet. */
  isUnsaved = false;
  names = new DeviceNames();
  private readonly minutes = new Map<number, { readonly tally: Tally; tables: Tables }>();
  private current = 0;

  add(tally: Tally, tables: Tables, now: number): void {
    const number = Math.floor(now / MINUTE_MS);
    if (number !== this.current) this.turnTo(number);
    if (isEmptyTally(tally)) return;
    const minute = this.minutes.get(number) ?? { tally: emptyTally(), tables: emptyTables() };
    addTally(minute.tally, tally);
    addTables(minute.tables, tables);
    this.minutes.set(number, minute);
    this.isUnsaved = true;
  }

  /** Oldest first. */
  tallies(now: number): TimedTally[] {
    return numbersUpTo(now).map((number) => ({
      time: number * MINUTE_MS,
      ...(this.minutes.get(number)?.tally ?? emptyTally()),
    }));
  }

  topLists(now: number): TopLists {
    return shownLists(sumOf(this.withTraffic(now).map(({ tables }) => tables)), this.names);
  }

  /** The minutes that had any, oldest first. */
  withTraffic(now: number): Minute[] {
    return numbersUpTo(now).flatMap((number) => {
      const minute = this.minutes.get(number);
      return minute ? { tally: { time: number * MINUTE_MS, ...minute.tally }, tables: minute.tables } : [];
    });
  }

  restore(minutes: readonly Minute[]): void {
    for (const { tally, tables } of minutes)
      this.minutes.set(Math.floor(tally.time / MINUTE_MS), { tally: addTally(emptyTally(), tally), tables });
  }

  clear(): void {
    this.minutes.clear();
  }

  private turnTo(number: number): void {
    const ended = this.minutes.get(this.current);
    if (ended) ended.tables = trimmed(ended.tables, this.names);
    this.current = number;
    // The clock can also be set back.
    for (const other of this.minutes.keys())
      if (Math.abs(other - number) >= MINUTES) this.minutes.delete(other);
  }
}

function numbersUpTo(now: number): number[] {
  const first = Math.floor(now / MINUTE_MS) - MINUTES + 1;
  return Array.from({ length: MINUTES }, (_, index) => first + index);
}
