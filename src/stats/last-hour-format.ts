/**
 * The last hour, as its file holds it. It is written every minute, so it names each host and person once, and its
 * minutes hold indexes into those names. Later releases must read this; test/fixtures has a sample.
 */
import { type Fields, objectsIn, stringsIn } from '../state/json-fields.js';
import { timedTallyIn } from './history-format.js';
import type { TimedTally } from './status.js';
import { emptyTables, fromTopLists, KEPT, sumOf, type Tables, toTopLists } from './tables.js';

export const LAST_HOUR_VERSION = 1;

export interface Minute {
  readonly tally: TimedTally;
  readonly tables: Tables;
}

type TableName = Exclude<keyof Tables, 'survivors'>;

/** The index of a name, and then its counts. */
type Row = readonly number[];

export interface StoredHour {
  readonly names: readonly string[];
  readonly minutes: readonly (TimedTally & { readonly tables: Readonly<Record<TableName, Row[]>> })[];
}

const HOST_TABLES = ['used', 'blocked', 'blockedByPerson'] as const;

/** Of each minute it keeps only what is in the top lists of the whole hour. */
export function toStoredHour(minutes: readonly Minute[]): StoredHour {
  const top = fromTopLists(toTopLists(sumOf(minutes.map(({ tables }) => tables)), KEPT));
  const names = [...new Set([...HOST_TABLES, 'users' as const].flatMap((table) => [...top[table].keys()]))];
  const indexes = new Map(names.map((name, index) => [name, index]));
  const rowsOf = <T>(table: Map<string, T>, kept: Map<string, T>, counts: (value: T) => Row): Row[] =>
    [...table].flatMap(([name, value]) =>
      kept.has(name) ? [[indexes.get(name) ?? 0, ...counts(value)]] : [],
    );
  const stored = minutes.map(({ tally, tables }) => ({
    ...tally,
    tables: {
      used: rowsOf(tables.used, top.used, (count) => [count]),
      blocked: rowsOf(tables.blocked, top.blocked, (count) => [count]),
      blockedByPerson: rowsOf(tables.blockedByPerson, top.blockedByPerson, (count) => [count]),
      users: rowsOf(tables.users, top.users, (use) => [
        use.requests,
        use.blocked,
        use.bytesUp,
        use.bytesDown,
      ]),
    },
  }));
  return { names, minutes: stored };
}

export function fromStoredHour({ names, minutes }: StoredHour): Minute[] {
  const people = new Set(
    minutes.flatMap(({ tables }) => tables.users.map(([index = 0]) => names[index] ?? '')),
  );
  const survivors = people.size >= KEPT.people ? people : undefined;
  return minutes.map(({ tables: rows, ...tally }) => {
    const tables = { ...emptyTables(), survivors };
    for (const table of HOST_TABLES)
      for (const [index = 0, count = 0] of rows[table]) tables[table].set(names[index] ?? '', count);
    for (const [index = 0, requests = 0, blocked = 0, bytesUp = 0, bytesDown = 0] of rows.users)
      tables.users.set(names[index] ?? '', { requests, blocked, bytesUp, bytesDown });
    return { tally, tables };
  });
}

export function parseStoredHour(hour: Fields): StoredHour {
  const names = stringsIn(hour, 'names');
  const isRow = (row: unknown): row is Row =>
    Array.isArray(row) &&
    row.every((count) => typeof count === 'number' && Number.isFinite(count) && count >= 0) &&
    (row[0] as number) in names;
  const minutes = objectsIn(hour, 'minutes').map((minute) => {
    const rowsIn = (table: TableName): Row[] => {
      const rows = (Object(minute.tables) as Fields)[table];
      if (Array.isArray(rows) && rows.every(isRow)) return rows;
      throw new Error(`"${table}" is not a list of counts`);
    };
    const tables = {
      used: rowsIn('used'),
      blocked: rowsIn('blocked'),
      blockedByPerson: rowsIn('blockedByPerson'),
      users: rowsIn('users'),
    };
    return { ...timedTallyIn(minute), tables };
  });
  return { names, minutes };
}
