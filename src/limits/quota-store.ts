import { Ledger } from './ledger.js';
import type { LimitsByScope } from './limits.js';
import { type QuotaFile, quotaFile } from './quota-file.js';
import { KEEP_UNCLAIMED_MS } from './terms.js';
import { type DeviceTable, NO_DEVICES } from '../net/devices.js';
import type { StateFolder } from '../state/state-folder.js';

/** With the second that a report may wait, a crash loses well under ten seconds of counting. */
const SAVE_MS = 5000;

/** Holds the ledger in the main process, and keeps its quota counts in the state folder. */
export class QuotaStore {
  readonly ledger = new Ledger();
  private file: QuotaFile | undefined;
  private savedChanges = 0;
  private agedAt = performance.now();
  private saving: Promise<void> | undefined;

  /** Opens the state folder, if there is one, with the first quota. If it throws, nothing has changed. */
  async configure(
    limits: LimitsByScope,
    timezone: string | undefined,
    stateFolder: (() => Promise<StateFolder>) | undefined,
    devices: DeviceTable = NO_DEVICES,
  ): Promise<void> {
    if (stateFolder && !this.file && [...limits.values()].some(({ quota }) => quota)) {
      const folder = await stateFolder();
      await folder.open();
      this.file = quotaFile(folder);
      const saved = await this.file.read();
      if (saved) this.ledger.counts.restore(saved.counts);
      this.ledger.handover.restore(saved?.devices ?? []);
      this.agedAt = performance.now();
      setInterval(() => void this.save(), SAVE_MS).unref();
    }
    this.ledger.configure(limits, timezone);
    this.ledger.handover.begin(devices);
  }

  async close(): Promise<void> {
    await this.saving;
    await this.save();
  }

  private save(): Promise<void> {
    return (this.saving ??= this.saveChanges().finally(() => (this.saving = undefined)));
  }

  private async saveChanges(): Promise<void> {
    const { counts, terms, handover } = this.ledger;
    const now = Date.now();
    const ranMs = performance.now() - this.agedAt;
    this.agedAt += ranMs;
    for (const count of counts.all()) {
      const period = terms.periodOf(count.scope, now);
      count.usedIn(terms.keptPeriodOf(count.scope, now));
      count.age(ranMs, period ? period.end - period.start : KEEP_UNCLAIMED_MS);
    }
    counts.prune();
    const { changes } = counts;
    if (changes === this.savedChanges) return;
    if (await this.file?.save({ counts: counts.saved(), devices: handover.saved() }))
      this.savedChanges = changes;
  }
}
