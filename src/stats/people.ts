/**
 * Traffic is counted by user or by address, and put together by person when it is read. So history follows a device
 * through any change of its name, and a request costs no look-up.
 */
import { LOOPBACK_6, withoutZone } from '../net/address.js';
import { networkOf } from '../net/client.js';
import type { DeviceNames } from '../net/devices.js';
import type { PersonSummary, TopLists } from './status.js';
import {
  addTables,
  emptyTables,
  fromTopLists,
  KEPT,
  MAX_KEYS,
  noteSurvivors,
  SHOWN,
  type Tables,
  toTopLists,
} from './tables.js';

/** Reading and writing an IPv6 address is slow, and each status has the same ones again. */
const networks = new Map<string, string>();

export const forgetAddresses = (): void => networks.clear();

function networkRow(key: string): string {
  // Loopback has only the one address.
  if (!key.includes(':') || key === LOOPBACK_6.text) return key;
  if (networks.size >= 2 * MAX_KEYS) networks.clear();
  const network = networks.get(key) ?? networkOf(key);
  networks.set(key, network);
  return network;
}

/** The `person` of the API, for a user's name or an address. A device goes by its first address, and IPv6 by its /64. */
export function rowOf(key: string, devices: DeviceNames): string {
  return devices.table.get(devices.nameOf(key) ?? '')?.[0] ?? networkRow(key);
}

/** The addresses of a device stay apart, since they may not be its own for ever. */
function storedRowOf(key: string, devices: DeviceNames): string {
  const address = withoutZone(key);
  return devices.table.get(devices.nameOf(key) ?? '')?.includes(address) ? address : networkRow(key);
}

function regrouped(tables: Tables, rowFor: (key: string) => string): Tables {
  const { users, blockedByPerson, survivors } = tables;
  if ([...users.keys()].every((key) => rowFor(key) === key)) return tables;
  const grouped = addTables(emptyTables(), { ...emptyTables(), users, blockedByPerson }, rowFor);
  return {
    ...grouped,
    used: tables.used,
    blocked: tables.blocked,
    survivors: survivors && new Set([...survivors].map(rowFor)),
  };
}

/**
 * While there is room, each IPv6 address keeps a row, so that it takes its history along when it gets a name.
 * @param rows How many compete for that room.
 */
export function asStored(tables: Tables, devices: DeviceNames, rows: number = tables.users.size): Tables {
  return rows < KEPT.people ? tables : regrouped(tables, (key) => storedRowOf(key, devices));
}

/** Only the top of each table, for a minute or a day that is over. */
export function trimmed(tables: Tables, devices: DeviceNames): Tables {
  const stored = asStored(tables, devices);
  const top = fromTopLists(toTopLists(stored, KEPT));
  if (stored.survivors) noteSurvivors(top, stored.survivors);
  return top;
}

export function shownLists(tables: Tables, devices: DeviceNames, people: number = SHOWN.people): TopLists {
  const lists = toTopLists(
    regrouped(tables, (key) => rowOf(key, devices)),
    { ...SHOWN, people },
  );
  const named = (summary: PersonSummary): PersonSummary => {
    const device = devices.nameOf(summary.person);
    return device === undefined ? summary : { ...summary, device };
  };
  return { ...lists, people: lists.people.map(named) };
}

/** Says whether the tables hold all of a person's traffic. */
export function wholeIn({ survivors }: Tables, devices: DeviceNames): (person: string) => boolean {
  if (!survivors) return () => true;
  const kept = new Set([...survivors].map((key) => storedRowOf(key, devices)));
  return (person) =>
    (devices.table.get(devices.nameOf(person) ?? '') ?? [person]).every((key) => kept.has(key));
}
