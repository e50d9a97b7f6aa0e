/** Keeps the last hour in one file of the state folder, which goes when its last minute is too old. */
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { type LastHour, MINUTE_MS } from './last-hour.js';
import {
  fromStoredHour,
  LAST_HOUR_VERSION,
  parseStoredHour,
  type StoredHour,
  toStoredHour,
} from './last-hour-format.js';
import { asStored } from './people.js';
import { emptyTables } from './tables.js';

export class LastHourStore {
  private readonly file: StateFile<StoredHour>;
  private isOnDisk = false;

  constructor(
    folder: StateFolder,
    private readonly lastHour: LastHour,
    private readonly keepMs: number,
  ) {
    this.file = folder.file('last-hour.json', {
      version: LAST_HOUR_VERSION,
      parse: parseStoredHour,
      ifUnreadable: 'the last hour is not saved',
    });
  }

  /** @param showsNames False with `--no-log`, which also hides the names that an earlier run stored. */
  async restore(showsNames: boolean, now: number): Promise<void> {
    const stored = await this.file.read();
    if (!stored) return;
    this.isOnDisk = true;
    const minutes = fromStoredHour(stored).filter(({ tally }) => this.isKept(tally.time, now));
    this.lastHour.restore(
      showsNames ? minutes : minutes.map(({ tally }) => ({ tally, tables: emptyTables() })),
    );
  }

  /** It rejects only if the file is due to go, and has to stay. */
  async save(now: number): Promise<void> {
    const { lastHour } = this;
    const minutes = lastHour
      .withTraffic(now)
      .filter(({ tally }) => tally.time > 0 && this.isKept(tally.time, now));
    if (minutes.length === 0) return this.isOnDisk ? this.remove() : undefined;
    if (!lastHour.isUnsaved) return;
    lastHour.isUnsaved = false;
    const rows = new Set(minutes.flatMap(({ tables }) => [...tables.users.keys()])).size;
    const stored = minutes.map(({ tally, tables }) => ({
      tally,
      tables: asStored(tables, lastHour.names, rows),
    }));
    if (await this.file.save(toStoredHour(stored))) this.isOnDisk = true;
    else lastHour.isUnsaved = true;
  }

  remove(): Promise<void> {
    this.isOnDisk = false;
    return this.file.remove();
  }

  private isKept(minuteStart: number, now: number): boolean {
    return minuteStart + MINUTE_MS > now - this.keepMs;
  }
}
