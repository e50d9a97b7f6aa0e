import type { Status } from '../../stats/status.js';

const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];
const DURATION_UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

const numbers = new Intl.NumberFormat('en');

type Format = (time: number) => string;

function clockIn(timeZone: string | undefined, shiftMs = 0): { time: Format; day: Format } {
  const formatWith = (options: Intl.DateTimeFormatOptions): Format => {
    const format = new Intl.DateTimeFormat('en-GB', { ...options, timeZone });
    return (time) => format.format(time + shiftMs);
  };
  return {
    time: formatWith({ timeStyle: 'medium' }),
    day: formatWith({ weekday: 'short', day: 'numeric', month: 'short' }),
  };
}

let clock = clockIn(undefined);

/** Without a zone, times are in the browser's. */
export function showTimesIn(zone: Status['timezone']): void {
  try {
    clock = clockIn(zone?.name);
  } catch {
    // A POSIX rule or a file has no name that a browser knows.
    clock = clockIn('UTC', zone?.offsetMs);
  }
}

export const secondOf = (time: number): string => clock.time(time);
export const minuteOf = (time: number): string => clock.time(time).slice(0, 5);

/** With its day, unless that is today. */
export const momentOf = (time: number, now: number): string =>
  clock.day(time) === clock.day(now) ? minuteOf(time) : `${clock.day(time)}, ${minuteOf(time)}`;

export const count = (value: number): string => numbers.format(value);

export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;

/** So that 10.0.0.9 comes before 10.0.0.10. */
export const compareNames = (a: string, b: string): number => a.localeCompare(b, 'en', { numeric: true });

export const percent = (part: number, whole: number): string =>
  `${whole === 0 ? 0 : Number(((100 * part) / whole).toFixed(1))}%`;

export function bytes(value: number): string {
  const rounded = Number(Math.round(value).toPrecision(3));
  const power = Math.max(
    0,
    BYTE_UNITS.findLastIndex((_, index) => rounded >= 1000 ** index),
  );
  return `${rounded / 1000 ** power} ${BYTE_UNITS[power]}`;
}

/** The largest unit, and from an hour on the next one too. */
export function duration(ms: number): string {
  const first = DURATION_UNITS.findIndex(([, size]) => ms >= size);
  if (first < 0) return '0 s';
  const parts = DURATION_UNITS.slice(first, first + (ms >= 3_600_000 ? 2 : 1)).map(([unit, size]) => {
    const amount = Math.floor(ms / size);
    ms %= size;
    return amount > 0 ? `${amount} ${unit}` : '';
  });
  return parts.join(' ').trim();
}

/** As a clock shows it: 4:59, or 1:59:59. */
export function countdown(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (value: number): string => String(value).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${padded(minutes)}` : minutes}:${padded(seconds % 60)}`;
}

/** From 2026-12-23 to Wed 23 Dec. */
export const dateOf = (date: string): string =>
  new Date(date).toUTCString().slice(0, 11).replace(/, 0?/, ' ');

export const forShell = (word: string): string =>
  /^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
