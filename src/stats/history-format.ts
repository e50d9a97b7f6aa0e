/** One day of history, as its file holds it. Later releases must read this; test/fixtures has a sample. */
import { type Fields, numberIn, objectsIn, stringIn, timeIn } from '../state/json-fields.js';
import type { HostCount, TimedTally, TopLists, Traffic } from './status.js';

export const HISTORY_VERSION = 1;

export interface StoredDay extends TopLists {
  /** The time of the day's last traffic. */
  readonly updatedAt: number;
  /** How long the proxy has run with a clock by which the day is too old, or yet to come. */
  readonly doubtedMs?: number | undefined;
  readonly hours: readonly TimedTally[];
}

function hostsIn(fields: Fields, name: string): HostCount[] {
  return objectsIn(fields, name).map((each) => ({
    host: stringIn(each, 'host'),
    requests: numberIn(each, 'requests'),
  }));
}

function trafficIn(fields: Fields): Traffic {
  return { bytesUp: numberIn(fields, 'bytesUp'), bytesDown: numberIn(fields, 'bytesDown') };
}

export function timedTallyIn(fields: Fields): TimedTally {
  return {
    time: timeIn(fields, 'time'),
    allowed: numberIn(fields, 'allowed'),
    blocked: numberIn(fields, 'blocked'),
    failed: numberIn(fields, 'failed'),
    ...(fields.queries !== undefined && { queries: numberIn(fields, 'queries') }),
    ...trafficIn(fields),
  };
}

export function parseStoredDay(day: Fields): StoredDay {
  return {
    updatedAt: timeIn(day, 'updatedAt'),
    doubtedMs: day.doubtedMs === undefined ? undefined : numberIn(day, 'doubtedMs'),
    hours: objectsIn(day, 'hours').map(timedTallyIn),
    mostUsed: hostsIn(day, 'mostUsed'),
    mostBlocked: hostsIn(day, 'mostBlocked'),
    people: objectsIn(day, 'people').map((person) => ({
      person: stringIn(person, 'person'),
      requests: numberIn(person, 'requests'),
      blocked: numberIn(person, 'blocked'),
      ...trafficIn(person),
      mostBlocked: hostsIn(person, 'mostBlocked'),
    })),
  };
}
