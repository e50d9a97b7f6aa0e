/** Counts by host and by person, in tables of bounded size. */
import { copyOf } from '../net/text.js';
import type { HostCount, PersonTraffic, TopLists, Traffic } from './status.js';

export const MAX_KEYS = 4000;

export interface Tables {
  readonly used: Map<string, number>;
  readonly blocked: Map<string, number>;
  readonly users: Map<string, PersonTraffic>;
  /** By host and person, with a space between. A host has no space in it. */
  readonly blockedByPerson: Map<string, number>;
  /** Once `users` may have been cut, those who were in it at every cut. Anyone else's figures may lack a part. */
  survivors?: ReadonlySet<string> | undefined;
}

/** How long the top lists are. */
export interface Lengths {
  readonly hosts: number;
  readonly people: number;
  readonly hostsPerPerson: number;
}

export const SHOWN: Lengths = { hosts: 10, people: 50, hostsPerPerson: 5 };
/** More hosts are kept than are shown, so that a sum over many days still finds the top. */
export const KEPT: Lengths = { ...SHOWN, hosts: 100 };

export const totalBytes = ({ bytesUp, bytesDown }: Readonly<Traffic>): number => bytesUp + bytesDown;

/** By bytes, and then by requests, as a device that only asks the name server moves no bytes. */
const weightOf = (traffic: PersonTraffic): number => totalBytes(traffic) - 1 / (2 + traffic.requests);

export function largest<T>(items: Iterable<T>, count: number, size: (item: T) => number): T[] {
  return [...items].sort((a, b) => size(b) - size(a)).slice(0, count);
}

/** A full table drops its smaller half, so the top stays right and the memory bounded. */
function makeRoom<T>(table: Map<string, T>, size: (value: T) => number): void {
  if (table.size < MAX_KEYS) return;
  for (const [key] of largest(table, MAX_KEYS / 2, ([, value]) => -size(value))) table.delete(key);
}

export function increase(table: Map<string, number>, key: string, by = 1): void {
  const count = table.get(key);
  if (count !== undefined) return void table.set(key, count + by);
  makeRoom(table, (value) => value);
  table.set(copyOf(key), by);
}

/** Notes that all others may have been dropped. */
export function noteSurvivors(tables: Tables, people: Iterable<string>): void {
  const { survivors } = tables;
  tables.survivors = new Set([...people].filter((person) => survivors?.has(person) ?? true));
}

export function trafficOf(tables: Tables, person: string): PersonTraffic {
  const { users } = tables;
  const known = users.get(person);
  if (known) return known;
  if (users.size >= MAX_KEYS) {
    makeRoom(users, weightOf);
    noteSurvivors(tables, users.keys());
  }
  const traffic = { requests: 0, blocked: 0, bytesUp: 0, bytesDown: 0 };
  users.set(person, traffic);
  return traffic;
}

export function emptyTables(): Tables {
  return { used: new Map(), blocked: new Map(), users: new Map(), blockedByPerson: new Map() };
}

/** @param rowOf Gives the person under whom another one's traffic is to count. */
export function addTables(total: Tables, more: Tables, rowOf?: (person: string) => string): Tables {
  for (const table of ['used', 'blocked'] as const) {
    for (const [key, count] of more[table]) increase(total[table], key, count);
  }
  for (const [key, count] of more.blockedByPerson) {
    const start = key.indexOf(' ') + 1;
    increase(total.blockedByPerson, rowOf ? key.slice(0, start) + rowOf(key.slice(start)) : key, count);
  }
  if (more.survivors) noteSurvivors(total, more.survivors);
  for (const [person, { requests, blocked, bytesUp, bytesDown }] of more.users) {
    const traffic = trafficOf(total, rowOf?.(person) ?? person);
    traffic.requests += requests;
    traffic.blocked += blocked;
    traffic.bytesUp += bytesUp;
    traffic.bytesDown += bytesDown;
  }
  return total;
}

export const sumOf = (tables: readonly Tables[]): Tables =>
  tables.reduce((sum, each) => addTables(sum, each), emptyTables());

function topHosts(counts: Iterable<[string, number]>, length: number): HostCount[] {
  return largest(counts, length, ([, requests]) => requests).map(([host, requests]) => ({ host, requests }));
}

export function toTopLists(tables: Tables, lengths: Lengths): TopLists {
  const people = largest(tables.users, lengths.people, ([, traffic]) => weightOf(traffic));
  const blockedFor = new Map(people.map(([person]): [string, [string, number][]] => [person, []]));
  for (const [key, count] of tables.blockedByPerson) {
    const space = key.indexOf(' ');
    blockedFor.get(key.slice(space + 1))?.push([key.slice(0, space), count]);
  }
  return {
    mostUsed: topHosts(tables.used, lengths.hosts),
    mostBlocked: topHosts(tables.blocked, lengths.hosts),
    people: people.map(([person, traffic]) => ({
      person,
      ...traffic,
      mostBlocked: topHosts(blockedFor.get(person) ?? [], lengths.hostsPerPerson),
    })),
  };
}

export function fromTopLists({ mostUsed, mostBlocked, people }: TopLists): Tables {
  const tables = emptyTables();
  for (const { host, requests } of mostUsed) tables.used.set(host, requests);
  for (const { host, requests } of mostBlocked) tables.blocked.set(host, requests);
  for (const { person, mostBlocked: hosts, ...traffic } of people) {
    tables.users.set(person, traffic);
    for (const { host, requests } of hosts) tables.blockedByPerson.set(`${host} ${person}`, requests);
  }
  if (people.length >= KEPT.people) noteSurvivors(tables, tables.users.keys());
  return tables;
}
