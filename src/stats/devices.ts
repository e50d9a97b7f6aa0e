/**
 * The devices that use the proxy, each with what was blocked or failed for it. Each has tables of its own,
 * so a busy device cannot push out what a quiet one needs, nor can its queries push out its requests.
 */
import { DeviceNames } from '../net/devices.js';
import type { ListenerPort } from '../net/listener.js';
import { copyOf } from '../net/text.js';
import { type Kind, kindOf } from './recent.js';
import type { Device, Failure } from './status.js';

export const MAX_DEVICES = 1000;
/** Of each kind, for one device and for all. */
export const MAX_FAILURES_EACH = 200;
export const MAX_FAILURES = 10_000;

type Identity = Pick<Device, 'client' | 'user'>;

export interface DeviceRecord extends Identity {
  lastSeen: number;
  readonly listeners: Set<ListenerPort>;
  /** Of each kind, the latest one for each destination, oldest first. */
  readonly failures: Map<Kind, Map<string, Failure>>;
}

const keyOf = ({ client, user }: Identity): string => (user === null ? (client ?? '') : `${client} ${user}`);

const failuresIn = ({ failures }: DeviceRecord): Failure[] =>
  [...failures.values()].flatMap((table) => [...table.values()]);

export class Devices {
  names = new DeviceNames();
  private readonly records = new Map<string, DeviceRecord>();
  private readonly failureCounts = new Map<Kind, number>();

  /** Plain data, which can be sent to the main process. */
  all(): DeviceRecord[] {
    return [...this.records.values()];
  }

  note(
    device: Identity & { readonly listener?: ListenerPort | undefined },
    time: number,
    failure?: Failure,
  ): void {
    const record = this.records.get(keyOf(device)) ?? this.create(device);
    if (device.listener !== undefined) record.listeners.add(device.listener);
    record.lastSeen = Math.max(record.lastSeen, time);
    if (failure) this.addFailure(record, failure);
  }

  merge(others: readonly DeviceRecord[]): void {
    for (const other of others) {
      this.note(other, other.lastSeen);
      for (const listener of other.listeners) this.note({ ...other, listener }, other.lastSeen);
      for (const failure of failuresIn(other)) this.note(other, failure.time, failure);
    }
  }

  /** Makes nothing later than `latest`. */
  setBackTo(latest: number): void {
    for (const record of this.records.values()) {
      record.lastSeen = Math.min(record.lastSeen, latest);
      for (const table of record.failures.values()) {
        for (const [destination, failure] of table)
          table.set(destination, { ...failure, time: Math.min(failure.time, latest) });
      }
    }
  }

  /** The most recently seen first. */
  list(): Device[] {
    return this.newestFirst().map(({ client, user, lastSeen, listeners }) => ({
      client,
      user,
      lastSeen,
      listeners: listeners.size > 0 ? [...listeners] : undefined,
    }));
  }

  /** Each destination once, oldest first. Where one query for a name was blocked and another failed, it is the block. */
  failuresOf(device: Identity, since: number): Failure[] {
    const shown = new Map<string, Failure>();
    for (const failure of this.recordsOf(device).flatMap(failuresIn)) {
      if (failure.time >= since && shown.get(failure.destination)?.outcome !== 'blocked')
        shown.set(failure.destination, failure);
    }
    return [...shown.values()].sort((a, b) => a.time - b.time);
  }

  /** A device with a name has one for each of its addresses. Any of those stands for it, and so does the name. */
  private recordsOf(device: Identity): DeviceRecord[] {
    const name = this.names.nameOf(device.client) ?? device.client;
    const isOwn = (record: DeviceRecord): boolean =>
      record.user === device.user && (this.names.nameOf(record.client) ?? record.client) === name;
    return this.all().filter(isOwn);
  }

  private newestFirst(): DeviceRecord[] {
    return this.all().sort((a, b) => b.lastSeen - a.lastSeen);
  }

  private create({ client, user }: Identity): DeviceRecord {
    if (this.records.size >= MAX_DEVICES) {
      for (const old of this.newestFirst().slice(0.9 * MAX_DEVICES)) {
        for (const kind of old.failures.keys()) this.keepLatest(old, kind, 0);
        this.records.delete(keyOf(old));
      }
    }
    const record = {
      client,
      user,
      lastSeen: 0,
      listeners: new Set<ListenerPort>(),
      failures: new Map<Kind, Map<string, Failure>>(),
    };
    this.records.set(keyOf(record), record);
    return record;
  }

  private addFailure(record: DeviceRecord, failure: Failure): void {
    const kind = kindOf(failure);
    const failures = record.failures.get(kind) ?? new Map<string, Failure>();
    record.failures.set(kind, failures);
    const known = failures.get(failure.destination);
    // Workers report in any order.
    if (known && known.time > failure.time) return;
    const destination = known?.destination ?? copyOf(failure.destination);
    if (!failures.delete(destination)) this.count(kind, 1);
    failures.set(destination, { ...failure, destination });
    this.keepLatest(record, kind, MAX_FAILURES_EACH);
    if ((this.failureCounts.get(kind) ?? 0) <= MAX_FAILURES) return;
    const withFailures = this.all().filter((each) => each.failures.get(kind)?.size);
    for (const each of withFailures) this.keepLatest(each, kind, MAX_FAILURES / 2 / withFailures.length);
  }

  private keepLatest(record: DeviceRecord, kind: Kind, count: number): void {
    const failures = record.failures.get(kind);
    if (!failures) return;
    for (const destination of failures.keys()) {
      if (failures.size <= count) return;
      failures.delete(destination);
      this.count(kind, -1);
    }
  }

  private count(kind: Kind, change: number): void {
    this.failureCounts.set(kind, (this.failureCounts.get(kind) ?? 0) + change);
  }
}
