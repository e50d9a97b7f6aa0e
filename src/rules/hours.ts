/** The `hours` of a profile: days, times or both, such as `mon-fri 08:00-15:30` or `weekends 9am to 5pm`. */
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { DAY_MS, midnightOf, weekdayOf } from './wall-clock.js';

const DAYS = ['mondays', 'tuesdays', 'wednesdays', 'thursdays', 'fridays', 'saturdays', 'sundays'];
const DAY_WORDS = new Map([
  ['weekday', 'mon-fri'],
  ['weekdays', 'mon-fri'],
  ['weekend', 'sat-sun'],
  ['weekends', 'sat-sun'],
  ['daily', 'mon-sun'],
  ['everyday', 'mon-sun'],
  ['weds', 'wed'],
]);
const MAX_LENGTH = 200;
const TIME = String.raw`noon|midnight|\d[\d:.h]*(?: ?[ap]m)?`;
const SPAN = new RegExp(String.raw`^(?:(\D+?)[,:]? )??(?:from )?(${TIME})-(${TIME})(?:,? (\D+))?$`);

export interface Span {
  readonly text: string;
  /** The days on which it begins. Monday is 0. */
  readonly days: readonly number[];
  /** Both count from the midnight before it begins, so `toMs` may lie on the next day. */
  readonly fromMs: number;
  readonly toMs: number;
  /** As in `9:00-5:00`, which lasts 20 hours. */
  readonly mayLackPm: boolean;
}

interface Time {
  readonly ms: number;
  readonly hasAmPm: boolean;
  /** A clock of 12 hours shows it too. */
  readonly mayBePm: boolean;
}

function parseDay(text: string): number {
  const day = DAYS.findIndex((name) => text.length >= 3 && name.startsWith(text));
  if (day < 0)
    throw invalid(`${quote(text)} is not one of mon, tue, wed, thu, fri, sat, sun, weekdays, weekends`);
  return day;
}

/** A range may run over the weekend, as in `fri-mon`. */
function parseDays(text: string): number[] {
  const ranges = text.replace(/^(?:on|every) /, '').split(/,? and | ?[,&+/] ?| /);
  return ranges.flatMap((range) => {
    const [first = 0, last = first, ...more] = (DAY_WORDS.get(range) ?? range).split('-').map(parseDay);
    if (more.length > 0) throw invalid(`${quote(range)} is not a range of days such as mon-fri`);
    return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, i) => (first + i) % 7);
  });
}

/** Gives nothing for a bare hour, since `9-5` could mean two things. */
function parseTime(text: string, latestMs: number): Time | undefined {
  if (text === 'noon' || text === 'midnight')
    return { ms: text === 'noon' ? DAY_MS / 2 : 0, hasAmPm: false, mayBePm: false };
  if (/^\d\d?$/.test(text)) return undefined;
  const [, hour = '', minutes = 0, seconds = 0, half] =
    /^(\d\d?)(?:(?:[:.h]|(?<=\d\d))(\d\d)(?::(\d\d))?|h)? ?([ap]m)?$/.exec(text) ?? [];
  const isOfTwelve = Number(hour) >= 1 && Number(hour) <= 12;
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const ms = ((hours * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  if (!hour || (half && !isOfTwelve) || Number(minutes) > 59 || Number(seconds) > 59 || ms > latestMs)
    throw invalid(`${quote(text)} is not a time of day`);
  return { ms, hasAmPm: half !== undefined, mayBePm: !half && isOfTwelve && !hour.startsWith('0') };
}

/** Leaves one way to write a space, a dash, `am` and the whole day. */
function normalize(text: string): string {
  return text
    .trim()
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/(?<=[a-z])\.(?!\d)/g, '')
    .replace(/ ?[\u2010-\u2015\u2212-] ?| (?:to|until|till|through|thru) /g, '-')
    .replace('every day', 'daily')
    .replace('all day', '00:00-24:00');
}

export function parseSpan(text: string): Span {
  const words = text.length > MAX_LENGTH ? '' : normalize(text);
  const [, before, first, last, after] =
    SPAN.exec(words) ?? (/^\D+$/.test(words) ? ['', words, '00:00', '24:00'] : []);
  const from = first ? parseTime(first, DAY_MS - 1) : undefined;
  const to = last ? parseTime(last, DAY_MS) : undefined;
  if (!from || !to || (before && after))
    throw invalid(`${quote(text)} is not a span such as "21:00-07:00", "mon-fri 9am-5pm" or "sat,sun"`);
  if ((from.hasAmPm && to.mayBePm) || (to.hasAmPm && from.mayBePm))
    throw invalid(`${quote(text)} is not clear; give both times with am or pm`);
  const isOvernight = to.ms <= from.ms;
  return {
    text,
    days: parseDays(before ?? after ?? 'daily'),
    fromMs: from.ms,
    toMs: isOvernight ? to.ms + DAY_MS : to.ms,
    mayLackPm: isOvernight && to.mayBePm && from.ms < 13 * 3_600_000,
  };
}

/** @param local A local time, as `WallClock` gives it. */
export function isWithin(spans: readonly Span[], local: number): boolean {
  const today = weekdayOf(local);
  const sinceMidnight = local - midnightOf(local);
  return spans.some(
    ({ days, fromMs, toMs }) =>
      (days.includes(today) && sinceMidnight >= fromMs && sinceMidnight < toMs) ||
      (days.includes((today + 6) % 7) && sinceMidnight + DAY_MS < toMs),
  );
}
