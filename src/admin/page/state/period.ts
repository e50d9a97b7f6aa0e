/** The period that the tiles, the charts and the top lists cover. */
import type { HistoryReport, Status, TimedTally, TopLists } from '../../../stats/status.js';
import { dateOf, minuteOf } from '../format.js';
import { useStatus } from './status.js';
import { Store, useStore } from './store.js';
import { useFetch } from './use-fetch.js';

export interface Period {
  /** As it ends a sentence, such as `today`. */
  readonly name: string;
  readonly unit: keyof typeof UNIT_MS;
  /** One for each minute, hour or day, oldest first. */
  readonly tallies: readonly TimedTally[];
  /** The words under a chart: its start, middle and end. */
  readonly axis: readonly string[];
  readonly labelOf: (time: number) => string;
  readonly top: TopLists;
  readonly now: number;
}

export const UNIT_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };
const REFRESH_MS = 5000;
const NO_TRAFFIC = { allowed: 0, blocked: 0, failed: 0, bytesUp: 0, bytesDown: 0 };
const atMinute = (time: number): string => `At ${minuteOf(time)}`;

function lastHour({ minutes: tallies, lastHour: top, now }: Status): Period {
  const axis = ['1 h ago', '30 min ago', 'now'];
  return { name: 'in the last hour', unit: 'minute', tallies, axis, labelOf: atMinute, top, now };
}

function today(top: HistoryReport): Period {
  const { since, now, hours } = top;
  // The day on which summer time ends has 25 hours.
  const length = Math.max(24, Math.ceil((now - since) / UNIT_MS.hour));
  const tallies = Array.from({ length }, (_, index) => since + index * UNIT_MS.hour).map(
    (time) => hours.find((hour) => hour.time === time) ?? { time, ...NO_TRAFFIC },
  );
  const axis = [0, length / 2, length].map((hour) => minuteOf(since + hour * UNIT_MS.hour));
  return { name: 'today', unit: 'hour', tallies, axis, labelOf: atMinute, top, now };
}

function lastDays(top: HistoryReport): Period {
  const { since, now, days } = top;
  const tallies = days.map((day, index) => ({ ...day, time: since + index * UNIT_MS.day }));
  // The proxy's dates, since the browser may be in another time zone.
  const labelOf = (time: number): string => dateOf(tallies.find((day) => day.time === time)?.date ?? '');
  const axis = [labelOf(since), labelOf(since + (days.length >> 1) * UNIT_MS.day), 'today'];
  return { name: `in the last ${days.length} days`, unit: 'day', tallies, axis, labelOf, top, now };
}

/** The number of days that is picked, or 0 for the last hour. */
export const pickedDays = new Store(0);

/** Call it once in a view. The last hour is in the status; longer periods are fetched. */
export function usePeriod(): Period {
  const [status, days] = [useStatus(), useStore(pickedDays)];
  const { previous } = useFetch<HistoryReport>(days > 0 ? `api/history?days=${days}` : null, REFRESH_MS);
  if (days === 0 || !previous) return lastHour(status);
  return previous.days.length === 1 ? today(previous) : lastDays(previous);
}
