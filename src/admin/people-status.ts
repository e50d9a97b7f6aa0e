/** Each person's profiles in force, and their use against their limits, for /api/status. */
import type { Ledger } from '../limits/ledger.js';
import { EVERYONE } from '../limits/limits.js';
import { personOf, userOf } from '../net/client.js';
import type { ListenerPort } from '../net/listener.js';
import type { Profiles } from '../rules/profiles.js';
import type { Device, PersonStatus } from '../stats/status.js';

const MAX_PEOPLE = 1000;

interface Known {
  readonly key: string;
  readonly profiles: Set<string>;
}

function statusOf(person: string, { key, profiles }: Known, ledger: Ledger | undefined): PersonStatus {
  const scopes = [EVERYONE, ...profiles].flatMap((scope) => {
    const limits = ledger?.terms.limits.get(scope);
    return limits ? { scope, ...limits, open: ledger?.openConnections(key, scope) ?? 0 } : [];
  });
  const lowest = (values: (number | undefined)[]): number | null =>
    values.reduce<number | null>(
      (least, value) => (value && value < (least ?? Infinity) ? value : least),
      null,
    );
  return {
    person,
    profiles: [...profiles],
    quotas: scopes.flatMap(({ scope, quota }) => {
      const period = ledger?.terms.periodOf(scope);
      if (!quota || !period) return [];
      const used = ledger?.counts.find(key, scope)?.usedIn(period) ?? 0;
      return { limit: quota.bytes, used, period: quota.period, renewsAt: period.end };
    }),
    rate: lowest(scopes.map(({ rate }) => rate)),
    connections: Math.max(0, ...scopes.map(({ open }) => open)),
    connectionLimit: lowest(scopes.map(({ connections }) => connections)),
  };
}

/** People are named as in the statistics. Those with a quota count are listed also if they have not been seen since the start. */
export function peopleStatus(
  devices: readonly Device[],
  profiles: Profiles,
  /** For a device whose requests name none, as there is only one. */
  onlyListener: ListenerPort,
  ledger: Ledger | undefined,
): PersonStatus[] {
  const people = new Map<string, Known>();
  const note = (name: string, key: string, names: readonly string[] = []): void => {
    if (!people.has(name) && people.size < MAX_PEOPLE) people.set(name, { key, profiles: new Set() });
    for (const each of names) people.get(name)?.profiles.add(each);
  };
  for (const device of devices) {
    const client = { user: device.user ?? undefined, address: device.client ?? undefined };
    for (const listener of device.listeners ?? [onlyListener])
      note(device.user ?? device.client ?? 'unix', personOf(client), profiles.inForce(client, listener));
  }
  const seen = new Map([...people].map(([name, { key }]) => [key, name]));
  for (const { person, scope } of ledger?.counts.all() ?? []) {
    const name = seen.get(person) ?? userOf(person) ?? person;
    if (ledger?.terms.periodOf(scope)) note(name, person, profiles.isWithinHours(scope) ? [scope] : []);
  }
  return [...people].map(([name, known]) => statusOf(name, known, ledger));
}
