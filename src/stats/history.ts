/** Tallies by the hour, and each day's top hosts and people. This is the copy in memory; the daemon stores it. */
import { addDays, type LocalDays, HOUR_MS } from './local-days.js';
import { addTally, emptyTally } from './counts.js';
import type { StoredDay } from './history-format.js';
import type { HistoryReport, Tally, TimedTally } from './status.js';
import {
  addTables,
  emptyTables,
  fromTopLists,
  KEPT,
  SHOWN,
  type Tables,
  toTopLists,
  trimmed,
} from './tables.js';

/** A leap year, and the day that has begun. */
export const MAX_DAYS = 367;

interface Day {
  /** The time of its last traffic. */
  updatedAt: number;
  /** By the time at which the hour begins. */
  readonly hours: Map<number, Tally>;
  tables: Tables;
}

const emptyDay = (): Day => ({ updatedAt: 0, hours: new Map(), tables: emptyTables() });

const hoursOf = ({ hours }: Day): TimedTally[] => [...hours].map(([time, tally]) => ({ time, ...tally }));

export class History {
  /** The dates with traffic that is not stored yet. */
  readonly unsaved = new Set<string>();
  private readonly days = new Map<string, Day>();
  private today = { date: '', start: 0 };

  /** @param showsNames False with `--no-log`, which also hides the names that an earlier run stored. */
  constructor(
    public localDays: LocalDays,
    private readonly showsNames: boolean,
  ) {}

  add(tally: Tally, tables: Tables, now: number): void {
    if (Object.values(tally).every((count) => count === 0)) return;
    const date = this.localDays.dateOf(now);
    if (date !== this.today.date) this.turnTo(date);
    const day = this.days.get(date) ?? emptyDay();
    const hour = now - ((now - this.today.start) % HOUR_MS);
    day.hours.set(hour, addTally(day.hours.get(hour) ?? emptyTally(), tally));
    addTables(day.tables, tables);
    day.updatedAt = now;
    this.days.set(date, day);
    this.unsaved.add(date);
  }

  /** Today and the days before it, `count` in all. */
  report(count: number, now: number): HistoryReport {
    const first = addDays(this.localDays.dateOf(now), 1 - count);
    const dates = Array.from({ length: count }, (_, index) => addDays(first, index));
    const days = dates.map((date) => ({ date, ...(this.days.get(date) ?? emptyDay()) }));
    const tablesOf = (day: Day): Tables => (this.showsNames ? day.tables : emptyTables());
    return {
      since: this.localDays.startOf(first),
      now,
      hours: days.flatMap(hoursOf).sort((a, b) => a.time - b.time),
      days: days.map((day) => ({
        date: day.date,
        ...[...day.hours.values()].reduce(addTally, emptyTally()),
        ...toTopLists(tablesOf(day), SHOWN),
      })),
      ...toTopLists(days.map(tablesOf).reduce(addTables, emptyTables()), SHOWN),
    };
  }

  toStored(date: string): StoredDay {
    const day = this.days.get(date) ?? emptyDay();
    return { updatedAt: day.updatedAt, hours: hoursOf(day), ...toTopLists(day.tables, KEPT) };
  }

  restore(date: string, stored: StoredDay): void {
    const hours = new Map(stored.hours.map(({ time, ...tally }) => [time, tally]));
    this.days.set(date, { updatedAt: stored.updatedAt, hours, tables: fromTopLists(stored) });
  }

  /** Drops the days whose last traffic came before `time`, and gives their dates. */
  dropBefore(time: number): string[] {
    const newestFirst = [...this.days].sort(([, a], [, b]) => b.updatedAt - a.updatedAt);
    const old = newestFirst.filter(([, day], index) => day.updatedAt < time || index >= MAX_DAYS);
    for (const [date] of old) {
      this.days.delete(date);
      this.unsaved.delete(date);
    }
    return old.map(([date]) => date);
  }

  private turnTo(date: string): void {
    const ended = this.days.get(this.today.date);
    if (ended) ended.tables = trimmed(ended.tables);
    this.today = { date, start: this.localDays.startOf(date) };
  }
}
