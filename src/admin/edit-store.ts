/** The changes from the page. Each goes to the disk first and then into its layer of the settings, one at a time. */
import { randomBytes } from 'node:crypto';
import { uptime } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { HttpError } from './answers.js';
import type { NewRule } from './change-body.js';
import { ignore } from '../net/ignore.js';
import { describeError } from '../net/proxy-error.js';
import type { Edits, PageRule } from '../config/edits.js';
import { editsFile, NO_EDITS } from '../config/edits-file.js';
import { Lifetime } from '../config/lifetime.js';
import { type StoredEdits, TimedEdits } from '../config/timed-edits.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { storable } from '../state/wrong-clock.js';

export const MAX_RULES = 1000;
/** Timers stand still while the machine sleeps, so the clock is read this often while something has an end. */
const CLOCK_CHECK_MS = 1000;
const RETRY_SAVE_MS = 5000;

/** It changes only when the clock is set, since the uptime goes on while the machine sleeps. */
const bootTime = (): number => Date.now() - 1000 * uptime();

function nextEnd({ rules, pausedUntil }: Edits): number {
  return Math.min(pausedUntil ?? Infinity, ...rules.map(({ endsAt }) => endsAt ?? Infinity));
}

export class EditStore {
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private inForce: Edits | undefined;
  private bootTime = bootTime();
  /** By `performance.now()`. It is set while the file lags behind what is in force. */
  private saveAt: number | undefined;

  private constructor(
    private readonly folder: StateFolder | undefined,
    private readonly file: StateFile<StoredEdits> | undefined,
    private edits: TimedEdits,
    private readonly apply: (edits: Edits) => Promise<void>,
  ) {}

  /**
   * Reads the stored edits, and puts them in force.
   * @param folder Without one, they end with the process.
   * @param apply Resolves when every process has them.
   */
  static async open(
    folder: StateFolder | undefined,
    apply: (edits: Edits) => Promise<void>,
  ): Promise<EditStore> {
    const file = folder && editsFile(folder);
    const store = new EditStore(folder, file, TimedEdits.of((await file?.read()) ?? NO_EDITS), apply);
    await store.inTurn(() => store.saveIfDue());
    return store;
  }

  addRule({ durationMs, ...wanted }: NewRule): Promise<PageRule> {
    return this.inTurn(async (now) => {
      if (this.edits.inForce().rules.length >= MAX_RULES)
        throw new HttpError(409, `the page holds at most ${MAX_RULES} rules; remove some, or use a list`);
      const endsAt = durationMs === null ? null : now + durationMs;
      const rule = { id: randomBytes(8).toString('hex'), ...wanted, createdAt: now, endsAt };
      await this.commit(this.edits.withRule(rule));
      return rule;
    });
  }

  removeRule(id: string): Promise<PageRule | undefined> {
    return this.inTurn(async () => {
      const rule = this.edits.inForce().rules.find((each) => each.id === id);
      if (rule) await this.commit(this.edits.withoutRule(id));
      return rule;
    });
  }

  pause(durationMs: number): Promise<number> {
    return this.inTurn(async (now) => {
      await this.commit(this.edits.withPause(new Lifetime({ createdAt: now, endsAt: now + durationMs })));
      return now + durationMs;
    });
  }

  /** Unlike the other changes, it holds even if it cannot be written: a full disk must not keep the block lists off. */
  resume(): Promise<void> {
    return this.inTurn(async () => {
      this.edits = this.edits.withPause(undefined);
      if (!(await this.save())) await this.file?.setNull('pausedUntil').catch(ignore);
    });
  }

  /** The clock is followed before the work, and the result is in force after it. */
  private inTurn<T>(work: (now: number) => Promise<T>): Promise<T> {
    const done = this.queue
      .then(() => work(this.followClock()))
      .finally(() => {
        this.watchClock();
        return this.putInForce();
      });
    this.queue = done.catch(ignore);
    return done;
  }

  private followClock(): number {
    const [now, before] = [storable(Date.now()), this.bootTime];
    this.bootTime = bootTime();
    if (this.edits.follow(now, this.bootTime - before)) this.saveAt = 0;
    return now;
  }

  private async commit(edits: TimedEdits): Promise<void> {
    await this.file?.write(edits.toStored()).catch((error: unknown) => {
      throw new HttpError(500, `nothing was changed: ${describeError(error)}`);
    });
    this.edits = edits;
    this.saveAt = undefined;
  }

  private async save(): Promise<boolean> {
    const isSaved = (await this.file?.save(this.edits.toStored())) ?? true;
    this.saveAt = isSaved ? undefined : performance.now() + RETRY_SAVE_MS;
    return isSaved;
  }

  /** A proxy that only reads the rules must not take the folder from the one that has it. */
  private async saveIfDue(): Promise<void> {
    const mayWrite = this.folder?.isOpen ?? true;
    if (mayWrite && performance.now() >= (this.saveAt ?? Infinity)) await this.save();
  }

  private async putInForce(): Promise<void> {
    const edits = this.edits.inForce();
    if (isDeepStrictEqual(edits, this.inForce)) return;
    await this.apply(edits);
    this.inForce = edits;
  }

  private watchClock(): void {
    clearTimeout(this.timer);
    if (!this.edits.hasTimes && this.saveAt === undefined) return;
    const leftMs = nextEnd(this.edits.inForce()) - Date.now();
    const check = (): void => void this.inTurn(() => this.saveIfDue()).catch(ignore);
    this.timer = setTimeout(check, Math.max(0, Math.min(leftMs, CLOCK_CHECK_MS))).unref();
  }
}
