/** Keeps the history in the state folder, in one small file for each day and one for the last hour. */
import { oneAtATime } from '../net/one-at-a-time.js';
import { describeError } from '../net/proxy-error.js';
import { WallClock } from '../rules/wall-clock.js';
import { LocalDays, DAY_MS } from './local-days.js';
import { History } from './history.js';
import { HISTORY_VERSION, parseStoredDay, type StoredDay } from './history-format.js';
import { LastHour } from './last-hour.js';
import { LastHourStore } from './last-hour-store.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';

/** As seldom as can be, to spare an SD card, while a crash still loses less than a minute. */
const SAVE_MS = 50_000;
/** What is not stored is kept in memory for as long as the page can show it. */
const IN_MEMORY_MS = 31 * DAY_MS;
const FILE_NAME = /^history-(\d{4}-\d\d-\d\d)\.json$/;

export interface HistoryOptions {
  /** With 0, no file is read or written. */
  readonly keepMs: number;
  readonly showsNames: boolean;
  readonly timezone: string | undefined;
  readonly warn: (message: string) => void;
}

/** The days of a chart are no reason to stop a start. */
function daysOf({ timezone, warn }: HistoryOptions): LocalDays {
  try {
    return new LocalDays(new WallClock(timezone));
  } catch (error) {
    warn(`warning: ${describeError(error)}; the days of the history are those of UTC`);
    return new LocalDays(new WallClock('UTC'));
  }
}

export class HistoryStore {
  readonly history: History;
  readonly lastHour = new LastHour();
  private readonly lastHourStore: LastHourStore | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly files = new Map<string, StateFile<StoredDay>>();
  private readonly inTurn = oneAtATime();

  private constructor(
    private readonly folder: StateFolder | undefined,
    private options: HistoryOptions,
    localDays: LocalDays,
  ) {
    this.history = new History(localDays, options.showsNames, options.keepMs || IN_MEMORY_MS);
    this.lastHourStore = folder && new LastHourStore(folder, this.lastHour, options.keepMs);
  }

  /** Reads the stored days, and begins to save at intervals. */
  static async open(folder: StateFolder | undefined, options: HistoryOptions): Promise<HistoryStore> {
    const localDays = daysOf(options);
    const store = new HistoryStore(folder, options, localDays);
    if (folder && options.keepMs > 0) {
      await folder.open();
      for (const date of await store.storedDates()) {
        const day = await store.fileOf(date).read();
        if (day) store.history.restore(date, day);
      }
      store.history.setZone(localDays, Date.now());
      await store.lastHourStore?.restore(options.showsNames, Date.now());
      await store.save();
    }
    store.timer = setInterval(() => void store.save(), SAVE_MS).unref();
    return store;
  }

  setTimezone(timezone: string | undefined): void {
    if (timezone === this.options.timezone) return;
    this.options = { ...this.options, timezone };
    this.history.setZone(daysOf(this.options), Date.now());
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    return this.save();
  }

  /** Deletes the days that are too old, and writes those that changed. Without traffic it writes nothing. */
  save(now: number = Date.now()): Promise<void> {
    const { history } = this;
    const { keepMs, warn } = this.options;
    return this.inTurn(async () => {
      const old = history.dropOld(now);
      if (keepMs === 0) return history.unsaved.clear();
      const cannotDelete = (error: unknown): void =>
        warn(`warning: cannot delete old history: ${describeError(error)}`);
      for (const date of old) await this.remove(date).catch(cannotDelete);
      await this.lastHourStore?.save(now).catch(cannotDelete);
      for (const date of [...history.unsaved]) {
        history.unsaved.delete(date);
        if (!(await this.fileOf(date).save(history.toStored(date)))) history.unsaved.add(date);
      }
    });
  }

  /** Also deletes what an earlier run stored. If a file has to stay, the others go and this rejects. */
  deleteAll(): Promise<void> {
    return this.inTurn(async () => {
      this.history.clear();
      this.lastHour.clear();
      const days = (await this.storedDates()).map((date) => this.remove(date));
      const results = await Promise.allSettled([...days, this.lastHourStore?.remove()]);
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });
  }

  private async storedDates(): Promise<string[]> {
    const names = (await this.folder?.list('history-')) ?? [];
    return names.flatMap((name) => FILE_NAME.exec(name)?.[1] ?? []);
  }

  private async remove(date: string): Promise<void> {
    await this.fileOf(date).remove();
    this.files.delete(date);
  }

  private fileOf(date: string): StateFile<StoredDay> {
    if (!this.folder) throw new Error('there is no state folder');
    const file =
      this.files.get(date) ??
      this.folder.file(`history-${date}.json`, {
        version: HISTORY_VERSION,
        parse: parseStoredDay,
        ifUnreadable: "that day's history is neither shown nor saved",
      });
    this.files.set(date, file);
    return file;
  }
}
