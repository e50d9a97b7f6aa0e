/** Who there is: those who were seen, those whom the settings name, and those whom a count or the history remembers. */
import { isIP } from 'node:net';
import type { Settings } from '../config/layers.js';
import { OTHER_ADDRESSES } from '../limits/quota-counts.js';
import { LOOPBACK_6 } from '../net/address.js';
import { deviceOf, networkOf, personOf, userOf } from '../net/client.js';
import { addressIn, type DeviceNames } from '../net/devices.js';
import type { ListenerPort } from '../net/listener.js';
import { formatRange, type Range } from '../net/range.js';
import { rowOf } from '../stats/people.js';
import type { Device } from '../stats/status.js';
import { largest, type Tables, totalBytes } from '../stats/tables.js';

const MAX_PEOPLE = 1000;
/** So many of those with the most traffic are known, however many others there are. */
const BUSIEST = 100;
const MAX_PLACES = 64;
/** A user who has moved on for this long is no longer under the profiles of the address that they left. */
const MOVED_ON_MS = 10 * 60_000;

const LOOPBACK_NETWORK = networkOf(LOOPBACK_6.text);

const isOnePerson = ({ family, prefix }: Range): boolean =>
  family === 4 ? prefix === 32 : prefix === 64 || prefix === 128;

export interface KnownPerson {
  readonly person: string;
  readonly user: string | undefined;
  readonly device: string | undefined;
  /** As the limits know them. */
  readonly key: string;
  /** Their addresses, each with the ports that it came in on, as far as those are known. */
  readonly places: Map<string | undefined, readonly ListenerPort[] | undefined>;
  readonly lastSeen: number;
}

export class KnownPeople {
  private readonly people = new Map<string, KnownPerson>();
  private room = MAX_PEOPLE;

  constructor(private readonly devices: DeviceNames) {}

  /** Someone who is known only by the key of a count, such as a /64, is taken to be there. */
  all(): KnownPerson[] {
    return [...this.people.values()].map((known) => {
      const { person, user, places } = known;
      const isPlaced = places.size > 0 || user !== undefined || person === 'unix';
      return isPlaced ? known : { ...known, places: new Map([[person, undefined]]) };
    });
  }

  /** @param seen The most recent first. */
  addSeen(seen: readonly Device[]): void {
    for (const { user, client, listeners, lastSeen } of seen) {
      const known = this.add(user ?? undefined, client ?? undefined, lastSeen);
      if (
        known &&
        (user === null || known.lastSeen - lastSeen < MOVED_ON_MS) &&
        known.places.size < MAX_PLACES
      )
        known.places.set(client ?? undefined, listeners);
    }
  }

  /** @param keys Those of the quota counts. */
  addCounted(keys: readonly string[]): void {
    const named = new Set([...this.devices.table.values()].flat().map(networkOf));
    for (const key of keys) {
      if (this.people.size >= this.room) return;
      const user = userOf(key);
      if (user !== undefined) this.addUser(user);
      // The count of an address that has a name now has been handed on.
      else if (deviceOf(key) === undefined && key !== OTHER_ADDRESSES && !named.has(key))
        this.add(undefined, key === 'unix' ? undefined : key === LOOPBACK_NETWORK ? LOOPBACK_6.text : key);
    }
  }

  /** The named devices, and the users and single addresses in profiles. */
  addNamedIn({ devices, profiles }: Settings): void {
    // No flood of addresses may crowd them out.
    this.room += MAX_PEOPLE;
    for (const address of [...devices.values()].flat()) this.addAddress(address);
    for (const { users = [], clients = [] } of profiles) {
      for (const range of clients.filter(isOnePerson)) this.addAddress(formatRange(range));
      for (const user of users) this.addUser(user);
    }
  }

  /** In the statistics, a user's name and an address look alike. */
  addFrom({ users }: Tables): void {
    this.room += BUSIEST;
    for (const [key] of largest(users, this.room, ([, traffic]) => totalBytes(traffic) + traffic.requests)) {
      // Where someone was seen is newer than the history.
      if (this.people.get(rowOf(key, this.devices))?.lastSeen) continue;
      if (isIP(key)) this.addAddress(key);
      else if (key === 'unix') this.add(undefined, undefined);
      else if (isIP(addressIn(key))) this.add(undefined, key);
      else this.addUser(key);
    }
  }

  addUser(user: string): void {
    this.add(user, undefined);
  }

  private addAddress(address: string): void {
    const places = this.add(undefined, address)?.places;
    if (places && !places.has(address) && places.size < MAX_PLACES) places.set(address, undefined);
  }

  private add(user: string | undefined, address: string | undefined, lastSeen = 0): KnownPerson | undefined {
    const person = user ?? (address === undefined ? 'unix' : rowOf(address, this.devices));
    if (!this.people.has(person) && this.people.size < this.room) {
      const device = user === undefined ? this.devices.nameOf(address) : undefined;
      const key = personOf({ user, device, address });
      this.people.set(person, { person, user, device, key, places: new Map(), lastSeen });
    }
    return this.people.get(person);
  }
}
