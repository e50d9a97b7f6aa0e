import { DeviceNames, type DeviceTable } from '../net/devices.js';
import { addCounts, type Counts, emptyCounts, tallyOf } from './counts.js';
import { Devices } from './devices.js';
import type { History } from './history.js';
import { LastHour } from './last-hour.js';
import { forgetAddresses, shownLists } from './people.js';
import { latestOfEachKind } from './recent.js';
import { MAX_OPEN, type Report, type UpstreamResult } from './recorder.js';
import type { RecentRequest, Setup, Status } from './status.js';
import { emptyTables, largest, totalBytes } from './tables.js';
import { upstreamStatus } from './upstream-status.js';

/** What a report holds is seldom older than this. */
const REPORT_DELAY_MS = 5000;

/** Sums the reports of all serving processes. Everything in it is bounded. */
export class Statistics {
  /** Since the start of the process. */
  counts: Counts = emptyCounts();
  devices = new Devices();
  history: History | undefined;
  lastHour = new LastHour();
  names = new DeviceNames();
  private recent: RecentRequest[] = [];
  private lastAdded = 0;
  private readonly upstreams = new Map<string, UpstreamResult>();
  private readonly latestReports = new Map<number, Report>();

  add(processId: number, report: Report, now: number = Date.now()): void {
    const { counts } = report;
    const tally = tallyOf(counts);
    addCounts(this.counts, counts);
    this.lastHour.add(tally, counts, now);
    this.history?.add(tally, counts, now);
    if (now < this.lastAdded) this.setBackTo(now);
    this.lastAdded = now;
    this.devices.merge(report.devices);
    this.recent = latestOfEachKind([...this.recent, ...report.recent].sort((a, b) => a.time - b.time));
    for (const [name, result] of report.upstreams) {
      if (result.time >= (this.upstreams.get(name)?.time ?? 0)) this.upstreams.set(name, result);
    }
    this.latestReports.set(processId, report);
  }

  /** Call it again once there is a `history`. */
  setNames(devices: DeviceTable): void {
    this.devices.names = this.lastHour.names = this.names = new DeviceNames(devices);
    if (this.history) this.history.names = this.names;
  }

  /** What the process counted stays, but its connections are no longer open. */
  processEnded(processId: number): void {
    this.latestReports.delete(processId);
  }

  /** Forgets every destination and client, and the last hour. The totals stay, as a metric must never fall. */
  clear(): void {
    this.counts = { ...this.counts, ...emptyTables(), survivors: undefined };
    this.devices = new Devices();
    this.devices.names = this.names;
    this.lastHour.clear();
    this.recent = [];
    forgetAddresses();
  }

  status(setup: Setup, now: number = Date.now()): Omit<Status, 'problems'> {
    const reports = [...this.latestReports.values()];
    const { mostUsed, mostBlocked, people } = shownLists(this.counts, this.names);
    return {
      ...setup,
      now,
      upstreams: setup.upstreams.map((upstream) =>
        upstreamStatus(upstream, this.upstreams.get(upstream.name)),
      ),
      totals: tallyOf(this.counts),
      openConnections: reports.reduce((sum, report) => sum + report.openConnections, 0),
      minutes: this.lastHour.tallies(now),
      lastHour: this.lastHour.topLists(now),
      recent: this.named(this.recent).reverse(),
      open: this.named(
        largest(
          reports.flatMap((report) => report.open),
          MAX_OPEN,
          totalBytes,
        ),
      ),
      devices: this.named(this.devices.list()),
      mostUsed,
      mostBlocked,
      users: people.map(({ person, device, requests, bytesUp, bytesDown }) => ({
        user: person,
        ...(device !== undefined && { device }),
        requests,
        bytesUp,
        bytesDown,
      })),
    };
  }

  /** With the names that their addresses have now. */
  private named<T extends { readonly client: string | null }>(rows: readonly T[]): T[] {
    return rows.map((row) => {
      const device = this.names.nameOf(row.client);
      return device === undefined ? row : { ...row, device };
    });
  }

  /** What is dated in the future would stay the latest, and hide all that comes after it. */
  private setBackTo(now: number): void {
    const latest = now - REPORT_DELAY_MS;
    this.recent = this.recent.map((request) => ({ ...request, time: Math.min(request.time, latest) }));
    for (const [name, result] of this.upstreams)
      this.upstreams.set(name, { ...result, time: Math.min(result.time, latest) });
    this.devices.setBackTo(latest);
  }
}
