/** The changes from the page. Each goes to the disk first and then into its layer of the settings, one at a time. */
import { randomBytes } from 'node:crypto';
import { HttpError } from './answers.js';
import type { NewRule } from './change-body.js';
import { ignore } from '../net/ignore.js';
import { describeError } from '../net/proxy-error.js';
import { type Edits, editsAt, type PageRule } from '../config/edits.js';
import { editsFile, readEdits } from '../config/edits-file.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';

export const MAX_RULES = 1000;
/** Timers stand still while the machine sleeps, so the clock is read this often while something has an end. */
const CLOCK_CHECK_MS = 1000;

function nextEnd({ rules, pausedUntil }: Edits): number {
  return Math.min(pausedUntil ?? Infinity, ...rules.map(({ endsAt }) => endsAt ?? Infinity));
}

export class EditStore {
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly file: StateFile<Edits>,
    private edits: Edits,
    private readonly apply: (edits: Edits) => Promise<void>,
  ) {}

  /**
   * Reads the stored edits, and puts them in force.
   * @param apply Resolves when every process has them.
   */
  static async open(folder: StateFolder, apply: (edits: Edits) => Promise<void>): Promise<EditStore> {
    const file = editsFile(folder);
    const store = new EditStore(file, await readEdits(file), apply);
    await store.putInForce(store.edits);
    return store;
  }

  addRule({ durationMs, ...wanted }: NewRule): Promise<PageRule> {
    return this.inTurn(async (edits, now) => {
      if (edits.rules.length >= MAX_RULES)
        throw new HttpError(409, `the page holds at most ${MAX_RULES} rules; remove some, or use a list`);
      const endsAt = durationMs === null ? null : now + durationMs;
      const rule = { id: randomBytes(8).toString('hex'), ...wanted, createdAt: now, endsAt };
      await this.commit({ ...edits, rules: [...edits.rules, rule] });
      return rule;
    });
  }

  removeRule(id: string): Promise<PageRule | undefined> {
    return this.inTurn(async (edits) => {
      const rule = edits.rules.find((each) => each.id === id);
      if (rule) await this.commit({ ...edits, rules: edits.rules.filter((each) => each !== rule) });
      return rule;
    });
  }

  pause(durationMs: number): Promise<number> {
    return this.inTurn(async (edits, now) => {
      await this.commit({ ...edits, pausedUntil: now + durationMs });
      return now + durationMs;
    });
  }

  resume(): Promise<void> {
    return this.inTurn((edits) => this.commit({ ...edits, pausedUntil: null }));
  }

  private inTurn<T>(work: (edits: Edits, now: number) => Promise<T>): Promise<T> {
    const done = this.queue.then(() => work(editsAt(this.edits, Date.now()), Date.now()));
    this.queue = done.catch(ignore);
    return done;
  }

  private async commit(edits: Edits): Promise<void> {
    await this.file.write(edits).catch((error: unknown) => {
      throw new HttpError(500, `nothing was changed: ${describeError(error)}`);
    });
    await this.putInForce(edits);
  }

  private putInForce(edits: Edits): Promise<void> {
    this.edits = edits;
    this.watchClock();
    return this.apply(edits);
  }

  /** An end needs no write, since the file says when each thing ends. */
  private watchClock(): void {
    clearTimeout(this.timer);
    const leftMs = nextEnd(this.edits) - Date.now();
    if (leftMs === Infinity) return;
    const check = (): void => {
      if (Date.now() < nextEnd(this.edits)) return this.watchClock();
      this.inTurn((edits) => this.putInForce(edits)).catch(ignore);
    };
    this.timer = setTimeout(check, Math.max(0, Math.min(leftMs, CLOCK_CHECK_MS))).unref();
  }
}
