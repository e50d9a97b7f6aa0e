/** One day of the history in memory. */
import { EARLIEST_TIME } from '../state/wrong-clock.js';
import { addTally, emptyTally } from './counts.js';
import { HOUR_MS, type LocalDays } from './local-days.js';
import type { Tally, TimedTally } from './status.js';
import { addTables, emptyTables, largest, type Tables } from './tables.js';

export interface Day {
  /** The time of its last traffic. */
  updatedAt: number;
  /** The same by `performance.now()`, or when it was read from its file. */
  touchedAt: number;
  /** As in `StoredDay`. */
  doubtedMs: number;
  /** By the time at which the hour begins. */
  readonly hours: Map<number, Tally>;
  tables: Tables;
}

export const emptyDay = (): Day => ({
  updatedAt: 0,
  touchedAt: 0,
  doubtedMs: 0,
  hours: new Map(),
  tables: emptyTables(),
});

export const hoursOf = ({ hours }: Day): TimedTally[] =>
  [...hours].map(([time, tally]) => ({ time, ...tally }));

export const totalOf = ({ hours }: Day): Tally => [...hours.values()].reduce(addTally, emptyTally());

export function addToHour({ hours }: Day, hour: number, tally: Tally): void {
  hours.set(hour, addTally(hours.get(hour) ?? emptyTally(), tally));
}

/** An hour that was counted, and where it belongs in another time zone. */
interface Move {
  readonly from: number;
  readonly tally: Tally;
  /** The latest that its traffic can have been. */
  readonly time: number;
  readonly date: string;
  readonly hour: number;
}

function movesOf({ hours, updatedAt }: Day, localDays: LocalDays): Move[] {
  return [...hours].map(([from, tally]) => {
    const time = Math.max(from, Math.min(updatedAt, from + HOUR_MS - 1));
    const date = localDays.dateOf(time);
    return { from, tally, time, date, hour: time - ((time - localDays.startOf(date)) % HOUR_MS) };
  });
}

function busiestDate(moves: readonly Move[]): string | undefined {
  const requestsOn = (date: string): number =>
    moves.reduce((sum, { date: own, tally }) => sum + (own === date ? tally.allowed + tally.blocked : 0), 0);
  return largest(new Set(moves.map(({ date }) => date)), 1, requestsOn)[0];
}

/**
 * After a change of the time zone, today has another start, and maybe another date. This moves the hours into it and
 * out of it, and gives the dates that changed. Top lists know no hours, so they go where most of their requests go.
 * Earlier days stay as they were counted.
 */
export function moveToZone(days: Map<string, Day>, localDays: LocalDays, now: number): string[] {
  const today = localDays.dateOf(now);
  const start = localDays.startOf(today);
  const misplaced = [...days]
    .filter(([date, { updatedAt }]) => updatedAt >= EARLIEST_TIME && (date >= today || updatedAt >= start))
    .map(([date, day]) => {
      const moves = movesOf(day, localDays).map((move) =>
        date < today && move.date < today ? { ...move, date, hour: move.from } : move,
      );
      return { date, day, moves, tables: day.tables };
    })
    .filter(({ date, moves }) => moves.some((move) => move.date !== date || move.hour !== move.from));
  for (const { day } of misplaced) {
    day.hours.clear();
    day.tables = emptyTables();
  }
  for (const { day: source, moves, tables } of misplaced) {
    for (const { date, hour, tally, time } of moves) {
      const day = days.get(date) ?? { ...emptyDay(), touchedAt: source.touchedAt };
      addToHour(day, hour, tally);
      day.updatedAt = Math.max(day.updatedAt, time);
      days.set(date, day);
    }
    addTables((days.get(busiestDate(moves) ?? '') ?? source).tables, tables);
  }
  return misplaced.flatMap(({ date, moves }) => [date, ...moves.map((move) => move.date)]);
}
