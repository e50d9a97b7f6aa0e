/** Which profiles hold for a client at a moment. The policy, the routes and the limits each go on from their names. */
import { parseSystemAddress } from '../net/address.js';
import type { Client } from '../net/client.js';
import type { Range } from '../net/range.js';
import { isWithin, type Span } from './hours.js';
import { RangeIndex } from './range-index.js';
import { WallClock } from './wall-clock.js';

/** For whom a profile holds, and when. With no `users`, `clients` or `ports` it is for everyone. */
export interface Audience {
  readonly name: string;
  readonly users?: readonly string[];
  readonly clients?: readonly Range[];
  /** The names among its `clients`, and the addresses that those devices have. */
  readonly devices?: readonly string[];
  readonly deviceAddresses?: readonly Range[];
  /** Ports of the proxy that a client may have reached. */
  readonly ports?: readonly number[];
  readonly hours?: readonly Span[];
}

export const NO_PROFILES: readonly string[] = [];

function addTo<K>(table: Map<K, Audience[]>, key: K, profile: Audience): void {
  table.set(key, [...(table.get(key) ?? []), profile]);
}

export class Profiles {
  readonly usesPorts: boolean;
  readonly hasHours: boolean;
  private readonly forEveryone: Audience[] = [];
  private readonly byUser = new Map<string, Audience[]>();
  private readonly byPort = new Map<number, Audience[]>();
  private readonly byClient: RangeIndex<Audience> | undefined;
  private readonly clock: WallClock | undefined;
  private second = NaN;
  private offHours: ReadonlySet<Audience> = new Set();

  constructor(
    private readonly profiles: readonly Audience[],
    timezone: string | undefined,
  ) {
    for (const profile of profiles) {
      const { users, clients, deviceAddresses = [], ports } = profile;
      if (!users && !clients && !ports) this.forEveryone.push(profile);
      for (const user of users ?? []) addTo(this.byUser, user, profile);
      for (const port of ports ?? []) addTo(this.byPort, port, profile);
      for (const range of [...(clients ?? []), ...deviceAddresses]) {
        this.byClient ??= new RangeIndex();
        this.byClient.add(range, profile);
      }
    }
    this.usesPorts = this.byPort.size > 0;
    this.hasHours = profiles.some(({ hours }) => hours);
    this.clock = this.hasHours ? new WallClock(timezone) : undefined;
  }

  /** The ports that any profile names. */
  get ports(): number[] {
    return [...this.byPort.keys()];
  }

  /**
   * The names of the profiles that hold, in the order of the config file.
   * @param port The port that the client reached.
   */
  inForce(
    { user, address }: Pick<Client, 'user' | 'address'>,
    port?: number | null,
    time?: number,
  ): string[] {
    const parsed = this.byClient && address !== undefined ? parseSystemAddress(address) : undefined;
    let found = this.forEveryone;
    if (user !== undefined) found = this.merge(found, this.byUser.get(user));
    if (parsed) found = this.merge(found, this.byClient?.matches(parsed));
    if (typeof port === 'number') found = this.merge(found, this.byPort.get(port));
    const offHours = this.outsideTheirHours(time);
    const names = [];
    for (const profile of found) if (!offHours.has(profile)) names.push(profile.name);
    return names;
  }

  /** The names of all profiles with hours that are within them. */
  withinHours(time?: number): string[] {
    const offHours = this.outsideTheirHours(time);
    return this.profiles.filter((profile) => profile.hours && !offHours.has(profile)).map(({ name }) => name);
  }

  /** Whether there is such a profile, and it has no hours or is within them. */
  isWithinHours(name: string): boolean {
    return this.profiles.some(
      (profile) => profile.name === name && !this.outsideTheirHours(undefined).has(profile),
    );
  }

  private merge(found: Audience[], more: Audience[] | undefined): Audience[] {
    if (!more?.length) return found;
    if (found.length === 0 && more.length === 1) return more;
    const { profiles } = this;
    return [...new Set([...found, ...more])].sort((a, b) => profiles.indexOf(a) - profiles.indexOf(b));
  }

  /** It is read off the clock, and not kept by timers, so a suspend or a change of the clock cannot mislead it. */
  private outsideTheirHours(time: number | undefined): ReadonlySet<Audience> {
    if (!this.clock) return this.offHours;
    const second = Math.floor((time ?? Date.now()) / 1000);
    if (second !== this.second) {
      const local = this.clock.toLocal(second * 1000);
      this.offHours = new Set(this.profiles.filter(({ hours }) => hours && !isWithin(hours, local)));
      this.second = second;
    }
    return this.offHours;
  }
}

export function sameProfiles(a: readonly string[], b: readonly string[]): boolean {
  return a === b || (a.length === b.length && a.every((name, index) => name === b[index]));
}
