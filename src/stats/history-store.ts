/** Keeps the history in the state folder, in one small file for each day. */
import { ignore } from '../net/ignore.js';
import { describeError } from '../net/proxy-error.js';
import { WallClock } from '../rules/wall-clock.js';
import { LocalDays, DAY_MS } from './local-days.js';
import { History } from './history.js';
import { HISTORY_VERSION, parseStoredDay, type StoredDay } from './history-format.js';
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
function clockFor({ timezone, warn }: HistoryOptions): WallClock {
  try {
    return new WallClock(timezone);
  } catch (error) {
    warn(`warning: ${describeError(error)}; the days of the history are those of UTC`);
    return new WallClock('UTC');
  }
}

export class HistoryStore {
  readonly history: History;
  private timer: NodeJS.Timeout | undefined;
  private readonly files = new Map<string, StateFile<StoredDay>>();
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly folder: StateFolder | undefined,
    private readonly options: HistoryOptions,
  ) {
    this.history = new History(
      new LocalDays(clockFor(options)),
      options.showsNames,
      options.keepMs || IN_MEMORY_MS,
    );
  }

  /** Reads the stored days, and begins to save at intervals. */
  static async open(folder: StateFolder | undefined, options: HistoryOptions): Promise<HistoryStore> {
    const store = new HistoryStore(folder, options);
    if (folder && options.keepMs > 0) {
      await folder.open();
      for (const date of await store.storedDates()) {
        const day = await store.fileOf(date).read();
        if (day) store.history.restore(date, day);
      }
      await store.save();
    }
    store.timer = setInterval(() => void store.save(), SAVE_MS).unref();
    return store;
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
      for (const date of old) {
        await this.remove(date).catch((error: unknown) =>
          warn(`warning: cannot delete old history: ${describeError(error)}`),
        );
      }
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
      const results = await Promise.allSettled((await this.storedDates()).map((date) => this.remove(date)));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work);
    this.queue = done.catch(ignore);
    return done;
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
