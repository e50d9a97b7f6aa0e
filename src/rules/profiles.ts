/** Which profiles hold for a client at a moment. The policy, the routes and the limits each go on from their names. */
import { parseSystemAddress } from '../net/address.js';
import type { Client } from '../net/client.js';
import type { Range } from '../net/range.js';
import { isWithin } from './hours.js';
import { overrideAt, type ProfileOverride, type ProfileTimes } from './profile-times.js';
import { RangeIndex } from './range-index.js';
import { WallClock } from './wall-clock.js';

/** For whom a profile holds, and when. With no `users`, `groups`, `clients` or `ports` it is for everyone. */
export interface Audience extends ProfileTimes {
  readonly name: string;
  readonly users?: readonly string[];
  /** As the login service names them. */
  readonly groups?: readonly string[];
  readonly clients?: readonly Range[];
  /** The names among its `clients`, and the addresses that those devices have. */
  readonly devices?: readonly string[];
  readonly deviceAddresses?: readonly Range[];
  /** Ports of the proxy that a client may have reached. */
  readonly ports?: readonly number[];
}

type Member = Pick<Client, 'user' | 'groups' | 'address'>;

export const NO_PROFILES: readonly string[] = [];

export const isForEveryone = ({ users, groups, clients, ports }: Audience): boolean =>
  !users && !groups && !clients && !ports;

function addTo<K>(table: Map<K, Audience[]>, key: K, profile: Audience): void {
  table.set(key, [...(table.get(key) ?? []), profile]);
}

export class Profiles {
  readonly usesPorts: boolean;
  readonly hasHours: boolean;
  readonly hasOverrides: boolean;
  private readonly forEveryone: Audience[] = [];
  private readonly byUser = new Map<string, Audience[]>();
  private readonly byGroup = new Map<string, Audience[]>();
  private readonly byPort = new Map<number, Audience[]>();
  private readonly byClient: RangeIndex<Audience> | undefined;
  private readonly clock: WallClock | undefined;
  /** `off` has the profiles that are not in force during this second of the clock. */
  private second = NaN;
  private off: ReadonlySet<Audience> = new Set();

  constructor(
    private readonly profiles: readonly Audience[],
    timezone: string | undefined,
  ) {
    for (const profile of profiles) {
      const { users, groups, clients, deviceAddresses = [], ports } = profile;
      if (isForEveryone(profile)) this.forEveryone.push(profile);
      for (const user of users ?? []) addTo(this.byUser, user, profile);
      for (const group of groups ?? []) addTo(this.byGroup, group, profile);
      for (const port of ports ?? []) addTo(this.byPort, port, profile);
      for (const range of [...(clients ?? []), ...deviceAddresses]) {
        this.byClient ??= new RangeIndex();
        this.byClient.add(range, profile);
      }
    }
    this.usesPorts = this.byPort.size > 0;
    this.hasHours = profiles.some(({ hours }) => hours);
    this.hasOverrides = profiles.some(({ overrides }) => overrides);
    this.clock = this.hasHours ? new WallClock(timezone) : undefined;
  }

  /** The ports that any profile names. */
  get ports(): number[] {
    return [...this.byPort.keys()];
  }

  /** The groups that any profile names. */
  get groups(): string[] {
    return [...this.byGroup.keys()];
  }

  /**
   * The names of the profiles that hold, in the order of the config file.
   * @param port The port that the client reached.
   */
  inForce(client: Member, port?: number | null, time?: number): string[] {
    const off = this.notInForce(time);
    const names = [];
    for (const profile of this.naming(client, port)) if (!off.has(profile)) names.push(profile.name);
    return names;
  }

  /** The overrides that decide about the client's profiles, each with the name of its profile. */
  overridesFor(client: Member, port?: number | null, time?: number): [string, ProfileOverride][] {
    return this.naming(client, port).flatMap((profile) => {
      const override = overrideAt(profile, time);
      return override ? [[profile.name, override]] : [];
    });
  }

  /** The names of all profiles with hours that are in force. */
  withinHours(time?: number): string[] {
    const off = this.notInForce(time);
    return this.profiles.filter((profile) => profile.hours && !off.has(profile)).map(({ name }) => name);
  }

  /** The profiles that are for this client, whether or not they are in force. */
  private naming({ user, groups, address }: Member, port?: number | null): Audience[] {
    const parsed = this.byClient && address !== undefined ? parseSystemAddress(address) : undefined;
    let found = this.forEveryone;
    if (user !== undefined) found = this.merge(found, this.byUser.get(user));
    if (groups) for (const group of groups) found = this.merge(found, this.byGroup.get(group));
    if (parsed) found = this.merge(found, this.byClient?.matches(parsed));
    if (typeof port === 'number') found = this.merge(found, this.byPort.get(port));
    return found;
  }

  private merge(found: Audience[], more: Audience[] | undefined): Audience[] {
    if (!more?.length) return found;
    if (found.length === 0 && more.length === 1) return more;
    const { profiles } = this;
    return [...new Set([...found, ...more])].sort((a, b) => profiles.indexOf(a) - profiles.indexOf(b));
  }

  /** It is read off the clock, and not kept by timers, so a suspend or a change of the clock cannot mislead it. */
  private notInForce(time: number | undefined): ReadonlySet<Audience> {
    if (time !== undefined && this.hasOverrides) return this.findOff(time, time);
    const second = this.clock ? Math.floor((time ?? Date.now()) / 1000) : 0;
    if (second !== this.second) [this.second, this.off] = [second, this.findOff(second * 1000, undefined)];
    return this.off;
  }

  private findOff(forHours: number, forOverrides: number | undefined): Set<Audience> {
    const local = this.clock?.toLocal(forHours) ?? 0;
    const holds = (profile: Audience): boolean =>
      overrideAt(profile, forOverrides)?.inForce ?? (!profile.hours || isWithin(profile.hours, local));
    return new Set(this.profiles.filter((profile) => !holds(profile)));
  }
}

export function sameProfiles(a: readonly string[], b: readonly string[]): boolean {
  return a === b || (a.length === b.length && a.every((name, index) => name === b[index]));
}
