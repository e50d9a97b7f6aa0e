/** Who there is: those who were seen, those whom the settings name, and those whom a count or the history remembers. */
import { isIP } from 'node:net';
import type { Settings } from '../config/layers.js';
import { LOOPBACK_6 } from '../net/address.js';
import { deviceOf, networkOf, personOf, userOf } from '../net/client.js';
import type { DeviceNames } from '../net/devices.js';
import type { ListenerPort } from '../net/listener.js';
import { formatRange } from '../net/range.js';
import { rowOf } from '../stats/people.js';
import type { Device } from '../stats/status.js';

const MAX_PEOPLE = 1000;
const MAX_PLACES = 64;
/** A user who has moved on for this long is no longer under the profiles of the address that they left. */
const MOVED_ON_MS = 10 * 60_000;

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

  all(): KnownPerson[] {
    return [...this.people.values()];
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
      // The count of a name that is gone, or of an address that has one now, has been handed on.
      else if (deviceOf(key) === undefined && !named.has(key))
        this.addAddress(key === networkOf(LOOPBACK_6.text) ? LOOPBACK_6.text : key);
    }
  }

  /** The named devices, and the users and single addresses in profiles. */
  addNamedIn({ devices, profiles }: Settings): void {
    // No flood of addresses may crowd them out.
    this.room += MAX_PEOPLE;
    for (const user of profiles.flatMap(({ users = [] }) => users)) this.addUser(user);
    const inProfiles = profiles
      .flatMap(({ clients = [] }) => clients)
      .filter(({ family, prefix }) => (family === 4 ? prefix === 32 : prefix === 64 || prefix === 128));
    for (const address of [...[...devices.values()].flat(), ...inProfiles.map(formatRange)])
      this.addAddress(address);
  }

  /** @param rows As the statistics have them, where a user's name and an address look alike. */
  addRows(rows: Iterable<string>): void {
    for (const row of rows) {
      if (this.people.has(row)) continue;
      if (isIP(row.replace(/\/64$/, ''))) this.addAddress(row);
      else if (row === 'unix') this.add(undefined, undefined);
      else this.addUser(row);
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
