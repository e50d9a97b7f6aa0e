/** Tallies by the hour, and each day's top hosts and people. This is the copy in memory; history-store.ts stores it. */
import { DeviceNames } from '../net/devices.js';
import { EARLIEST_TIME, storable } from '../state/wrong-clock.js';
import { confirmedTime, DAYS_TO_CONFIRM } from './confirmed-time.js';
import { addDays, DAY_MS, type LocalDays, HOUR_MS } from './local-days.js';
import { isEmptyTally } from './counts.js';
import { addToHour, type Day, emptyDay, hoursOf, moveToZone, totalOf } from './day.js';
import type { StoredDay } from './history-format.js';
import { asStored, shownLists, trimmed } from './people.js';
import type { HistoryReport, Tally } from './status.js';
import { addTables, emptyTables, fromTopLists, KEPT, type Tables, toTopLists } from './tables.js';

/** A leap year, and the day that has begun. */
export const MAX_DAYS = 367;
/** With room for days that a wrong clock made, so that they push out no true one. */
const MAX_STORED_DAYS = 2 * MAX_DAYS;

/** The JSON of an object or a list, without its brackets. */
const inside = (value: object): string => JSON.stringify(value).slice(1, -1);

export class History {
  /** The dates with traffic that is not stored yet. */
  readonly unsaved = new Set<string>();
  names = new DeviceNames();
  private readonly days = new Map<string, Day>();
  private today = { date: '', start: 0 };
  /** No jump of the clock up to this time is in doubt. */
  private confirmed = -Infinity;
  private agedAt = performance.now();

  /** @param showsNames False with `--no-log`, which also hides the names that an earlier run stored. */
  constructor(
    private localDays: LocalDays,
    private readonly showsNames: boolean,
    private readonly keepMs: number,
  ) {}

  add(tally: Tally, tables: Tables, now: number): void {
    if (isEmptyTally(tally)) return;
    const date = this.localDays.dateOf(now);
    if (date !== this.today.date) this.turnTo(date);
    const day = this.days.get(date) ?? emptyDay();
    addToHour(day, storable(now - ((now - this.today.start) % HOUR_MS)), tally);
    addTables(day.tables, tables);
    day.updatedAt = storable(now);
    day.touchedAt = performance.now();
    this.days.set(date, day);
    this.unsaved.add(date);
  }

  /**
   * The `HistoryReport` of today and the days before it, `count` in all. A year takes long to sum and is large, so each
   * piece takes one day's work, and some are empty.
   */
  *reportAsJson(count: number, now: number): Generator<string> {
    const first = addDays(this.localDays.dateOf(now), 1 - count);
    const dates = Array.from({ length: count }, (_, index) => addDays(first, index));
    const times: Pick<HistoryReport, 'since' | 'now'> = { since: this.localDays.startOf(first), now };
    yield `{${inside(times)},"hours":[`;
    let comma = '';
    for (const date of dates) {
      const hours = hoursOf(this.shown(date, now)).sort((a, b) => a.time - b.time);
      if (hours.length === 0) continue;
      yield comma + inside(hours);
      comma = ',';
    }
    yield '],"days":[';
    for (const date of dates) {
      const day = this.shown(date, now);
      const entry: HistoryReport['days'][number] = {
        date,
        ...totalOf(day),
        ...shownLists(day.tables, this.names),
      };
      yield (date === first ? '' : ',') + JSON.stringify(entry);
    }
    // The sums come last, so that an answer that nobody reads never holds their tables.
    const sums = emptyTables();
    for (const date of dates) {
      addTables(sums, this.shown(date, now).tables);
      yield '';
    }
    yield `],${inside(shownLists(sums, this.names))}}`;
  }

  /** Those of today and the days before it, `count` in all. */
  tablesOf(count: number, now: number): Tables[] {
    const today = this.localDays.dateOf(now);
    return Array.from({ length: count }, (_, index) => this.shown(addDays(today, -index), now).tables);
  }

  toStored(date: string): StoredDay {
    const day = this.days.get(date) ?? emptyDay();
    const doubtedMs = day.doubtedMs || undefined;
    return {
      updatedAt: day.updatedAt,
      doubtedMs,
      hours: hoursOf(day),
      ...toTopLists(asStored(day.tables, this.names), KEPT),
    };
  }

  restore(date: string, stored: StoredDay): void {
    const hours = new Map(stored.hours.map(({ time, ...tally }) => [time, tally]));
    const { updatedAt, doubtedMs = 0 } = stored;
    this.days.set(date, {
      updatedAt,
      touchedAt: performance.now(),
      doubtedMs,
      hours,
      tables: fromTopLists(stored),
    });
  }

  /** Today's traffic stays today's, also if it was counted in another time zone. */
  setZone(localDays: LocalDays, now: number): void {
    this.localDays = localDays;
    this.today = { date: '', start: 0 };
    for (const date of moveToZone(this.days, localDays, now)) this.unsaved.add(date);
  }

  /** Drops the days that are too old even if the clock is wrong, and gives their dates. */
  dropOld(now: number): string[] {
    const misdated =
      now < EARLIEST_TIME ? [] : [...this.days].filter(([, day]) => day.updatedAt < EARLIEST_TIME);
    // That traffic came between a boot and the setting of the clock, so today is the best guess.
    for (const [, day] of misdated) this.add(totalOf(day), day.tables, now);
    const moved = this.drop(misdated);

    this.age(now);
    const newestFirst = [...this.days].sort(([, a], [, b]) => b.updatedAt - a.updatedAt);
    const isOld = ({ updatedAt, touchedAt, doubtedMs }: Day): boolean =>
      updatedAt < this.confirmed - this.keepMs ||
      Math.max(performance.now() - touchedAt, doubtedMs) > this.keepMs ||
      (updatedAt < now && doubtedMs > DAYS_TO_CONFIRM * DAY_MS);
    return [
      ...moved,
      ...this.drop(newestFirst.filter(([, day], index) => isOld(day) || index >= MAX_STORED_DAYS)),
    ];
  }

  clear(): void {
    this.drop([...this.days]);
  }

  /** Counts the time that the proxy has run, which ends a doubt also where there is no traffic. */
  private age(now: number): void {
    const ranMs = Math.round(performance.now() - this.agedAt);
    this.agedAt += ranMs;
    const times = [...this.days.values()].map(({ updatedAt }) => updatedAt);
    this.confirmed = Math.min(now, Math.max(confirmedTime(times, now), this.confirmed + ranMs));
    for (const [date, day] of this.days) {
      const isDoubted = day.updatedAt > now || day.updatedAt < now - this.keepMs;
      const doubtedMs = isDoubted ? day.doubtedMs + ranMs : 0;
      // Once an hour will do, and spares the disk.
      if (Math.floor(doubtedMs / HOUR_MS) !== Math.floor(day.doubtedMs / HOUR_MS)) this.unsaved.add(date);
      day.doubtedMs = doubtedMs;
    }
  }

  private drop(days: readonly [string, Day][]): string[] {
    for (const [date] of days) {
      this.days.delete(date);
      this.unsaved.delete(date);
    }
    return days.map(([date]) => date);
  }

  /** A day that is too old by the clock is not shown, though it may still be kept. */
  private shown(date: string, now: number): Day {
    const day = this.days.get(date);
    if (!day || day.updatedAt < now - this.keepMs) return emptyDay();
    return this.showsNames ? day : { ...day, tables: emptyTables() };
  }

  private turnTo(date: string): void {
    const ended = this.days.get(this.today.date);
    if (ended) ended.tables = trimmed(ended.tables, this.names);
    this.today = { date, start: this.localDays.startOf(date) };
  }
}
