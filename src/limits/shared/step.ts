/** What a machine and the store say to each other. All amounts are totals, so a step can be repeated or lost. */
import { type Fields, isObject, numberIn, objectsIn, stringIn, stringsIn } from '../../state/json-fields.js';
import type { Direction } from '../limits.js';
import type { Part } from '../quota-count.js';
import { parsePart } from '../quota-file.js';
import type { Connection } from './connection.js';
import type { Demand } from './rate-share.js';
import { SCRIPT } from './script.js';

/** The store has a record for each person in each scope. */
export const nameOf = ({ person, scope }: { person: string; scope: string }): string =>
  `${encodeURIComponent(scope)}:${person}`;

export function parseName(name: string): { person: string; scope: string } {
  const colon = name.indexOf(':');
  return { scope: decodeURIComponent(name.slice(0, colon)), person: name.slice(colon + 1) };
}

type Demands = Readonly<Record<Direction, Demand | undefined>>;

export interface Claim extends Demands {
  readonly quota: number | undefined;
  readonly connections: number | undefined;
  /** The slots in use. */
  readonly open: number;
  /** Those in use, and the spare ones that it keeps until the answer comes. */
  readonly kept: number;
  /** How many more are waited for. */
  readonly wanted: number;
  /** More connections are likely to come. */
  readonly isBusy: boolean;
}

export interface Update {
  readonly name: string;
  /** None without a quota. */
  readonly count:
    { readonly start: number; readonly end: number; readonly parts: readonly Part[] } | undefined;
  /** None gives back all. */
  readonly claim: Claim | undefined;
}

export interface Step {
  readonly machine: string;
  readonly number: number;
  readonly updates: readonly Update[];
  /** Asks for the records that have changed since then. */
  readonly cursor: string | undefined;
}

/** What one machine has borrowed. */
export interface Hold extends Demands {
  readonly machine: string;
  readonly bytes: number;
  readonly slots: number;
  readonly open: number;
  /** How many spare slots it may have. */
  readonly spare: number;
  readonly lapsesAt: number;
}

export interface StoredRecord {
  readonly name: string;
  readonly parts: readonly Part[];
  readonly holds: readonly Hold[];
}

export interface Answer {
  readonly time: number;
  /** The number of this machine's last step, as the store has it. */
  readonly previous: number;
  readonly updated: readonly StoredRecord[];
  readonly changed: readonly StoredRecord[];
  readonly cursor: string | undefined;
  readonly hasMore: boolean;
}

/** Lua writes an empty list as an object. */
const listIn = (fields: Fields, name: string): Fields[] =>
  Array.isArray(fields[name]) ? objectsIn(fields, name) : [];

function parseDemand(value: unknown): Demand | undefined {
  if (!isObject(value)) return undefined;
  const rate = value.rate === undefined ? undefined : numberIn(value, 'rate');
  return { connections: numberIn(value, 'connections'), rate };
}

const parseHold = (fields: Fields): Hold => ({
  machine: stringIn(fields, 'machine'),
  bytes: numberIn(fields, 'bytes'),
  slots: numberIn(fields, 'slots'),
  open: numberIn(fields, 'open'),
  spare: numberIn(fields, 'spare'),
  lapsesAt: numberIn(fields, 'lapsesAt'),
  up: parseDemand(fields.up),
  down: parseDemand(fields.down),
});

function parseObject(text: string): Fields {
  const value: unknown = JSON.parse(text);
  if (isObject(value)) return value;
  throw new Error('its answer makes no sense');
}

/** Records come as their text, which spares the store most of its work. */
const textsIn = (fields: Fields, name: string): string[] =>
  Array.isArray(fields[name]) ? stringsIn(fields, name) : [];

function parseRecord(text: string): StoredRecord {
  const fields = parseObject(text);
  const name = stringIn(fields, 'name');
  // It throws for a name that cannot be decoded.
  parseName(name);
  return {
    name,
    parts: listIn(fields, 'parts').map(parsePart),
    holds: listIn(fields, 'holds').map(parseHold),
  };
}

/** Junk is an error only for a machine that needs that record. */
function unlessJunk(text: string): StoredRecord[] {
  try {
    return [parseRecord(text)];
  } catch {
    return [];
  }
}

export async function takeStep(connection: Connection, prefix: string, step: Step): Promise<Answer> {
  const records = `${prefix}limits:`;
  const keys = [
    `${prefix}machine:${step.machine}`,
    `${prefix}changes`,
    ...step.updates.map(({ name }) => records + name),
  ];
  const answer = parseObject(
    String(await connection.run(SCRIPT, keys, JSON.stringify({ ...step, records }))),
  );
  return {
    time: numberIn(answer, 'time'),
    previous: numberIn(answer, 'previous'),
    updated: textsIn(answer, 'updated').map(parseRecord),
    changed: textsIn(answer, 'changed').flatMap(unlessJunk),
    cursor: answer.cursor === undefined ? undefined : stringIn(answer, 'cursor'),
    hasMore: answer.hasMore === true,
  };
}
