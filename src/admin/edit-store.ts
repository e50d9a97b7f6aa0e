/** The changes from the page. Each is checked, written to the disk and put in force, one at a time. */
import { isDeepStrictEqual } from 'node:util';
import { oneAtATime } from '../net/one-at-a-time.js';
import { HttpError } from './answers.js';
import type { NewRule } from './change-body.js';
import type { ChangeState } from './daemon-view.js';
import { newId } from './new-id.js';
import { UndoLog } from './undo-log.js';
import { ignore } from '../net/ignore.js';
import { describeError } from '../net/proxy-error.js';
import type { ChangeOptions, Edits, PageRule } from '../config/edits.js';
import { editsFile, NO_EDITS } from '../config/edits-file.js';
import { Lifetime } from '../state/lifetime.js';
import { type RuleEdit, rulesOf, type StoredEdits, TimedEdits } from '../config/timed-edits.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { bootTime, CLOCK_CHECK_MS, storable } from '../state/wrong-clock.js';

const MAX_RULES = 1000;
const RETRY_SAVE_MS = 5000;
/** The same request again within this time is a double click, so its Undo takes back the first too. */
const DOUBLE_CLICK_MS = 1000;

function nextEnd({ rules, pausedUntil }: Edits): number {
  return Math.min(pausedUntil ?? Infinity, ...rules.map(({ endsAt }) => endsAt ?? Infinity));
}

export interface RuleChange {
  readonly rule: PageRule;
  /** The ID that takes it back. */
  readonly undo: string;
}

export class EditStore {
  private readonly enqueue = oneAtATime();
  private timer: NodeJS.Timeout | undefined;
  private readonly undoLog = new UndoLog();
  private lastAdded: { readonly wanted: NewRule; readonly edit: RuleEdit; readonly at: number } | undefined;
  /** Of those in force, the ones whose end closes tunnels. */
  private closing: readonly Lifetime[] = [];
  private bootTime = bootTime();
  /** By `performance.now()`. It is set while the file lags behind what is in force. */
  private saveAt: number | undefined;

  private constructor(
    private readonly folder: StateFolder | undefined,
    private readonly file: StateFile<StoredEdits> | undefined,
    private edits: TimedEdits,
    private readonly changeState: ChangeState,
  ) {}

  /**
   * Reads the stored edits, and puts them in force.
   * @param folder Without one, they end with the process.
   */
  static async open(folder: StateFolder | undefined, changeState: ChangeState): Promise<EditStore> {
    const file = folder && editsFile(folder);
    const store = new EditStore(folder, file, TimedEdits.of((await file?.read()) ?? NO_EDITS), changeState);
    await store.inTurn(() => store.saveIfDue());
    return store;
  }

  /** A rule that is there already becomes the newest, and takes the new time. */
  addRule(wanted: NewRule, options: ChangeOptions = {}): Promise<RuleChange> {
    return this.inTurn(async (now) => {
      const { durationMs, ...what } = wanted;
      const rule = {
        id: newId(),
        ...what,
        createdAt: now,
        endsAt: durationMs === null ? null : now + durationMs,
      };
      const edit = this.edits.toAdd({ ...rule, closes: options.close });
      const last = this.lastAdded;
      const isDouble =
        last && performance.now() - last.at < DOUBLE_CLICK_MS && isDeepStrictEqual(last.wanted, wanted);
      await this.commit(this.edits.with(edit), options);
      this.lastAdded = {
        wanted,
        at: performance.now(),
        edit: isDouble ? { ...edit, removed: last.edit.removed } : edit,
      };
      return { rule: edit.added[0]?.rule ?? rule, undo: this.undoLog.add(this.lastAdded.edit) };
    });
  }

  /** Gives nothing if there is no such rule. */
  removeRule(id: string, options: ChangeOptions = {}): Promise<RuleChange | undefined> {
    return this.inTurn(async () => {
      const edit = this.edits.toRemove(id);
      const [rule] = rulesOf(edit.removed);
      if (!rule) return undefined;
      await this.commit(this.edits.with(edit), options);
      return { rule, undo: this.undoLog.add(edit) };
    });
  }

  /** It holds even if it cannot be written: the profile is gone already, and a new one of that name must not get them. */
  removeRulesOf(profile: string): Promise<void> {
    return this.inTurn(async () => {
      const edit = this.edits.toRemoveAllOf(profile);
      if (edit.removed.length === 0) return;
      this.edits = this.edits.with(edit);
      await this.save();
    });
  }

  /** What that change took away comes back, in its place and with its end. */
  undo(id: string): Promise<{ removed: PageRule[]; restored: PageRule[] }> {
    return this.inTurn(async (now) => {
      const edit = this.undoLog.get(id);
      if (!edit) throw new HttpError(404, 'this change can no longer be undone');
      if (!this.edits.isLatest(edit)) throw new HttpError(409, 'that rule has been changed again since');
      for (const { lifetime } of edit.removed) lifetime?.follow(now);
      await this.commit(this.edits.with({ removed: edit.added, added: edit.removed }), { close: true });
      this.undoLog.delete(id);
      return { removed: rulesOf(edit.added), restored: rulesOf(edit.removed) };
    });
  }

  /** Gives the time at which the pause ends. */
  pause(durationMs: number, options: ChangeOptions = {}): Promise<number> {
    return this.inTurn(async (now) => {
      const lifetime = new Lifetime({ createdAt: now, endsAt: now + durationMs, closes: options.close });
      await this.commit(this.edits.withPause(lifetime), options);
      return now + durationMs;
    });
  }

  /** Unlike the other changes, it holds even if it cannot be written: a full disk must not keep the block lists off. */
  resume(options?: ChangeOptions): Promise<void> {
    return this.inTurn(async () => {
      this.edits = this.edits.withPause(undefined);
      if (!(await this.save())) await this.file?.setNull('pausedUntil').catch(ignore);
    }, options);
  }

  /** The clock is followed before the work, and the result is in force after it. */
  private inTurn<T>(work: (now: number) => Promise<T>, options: ChangeOptions = {}): Promise<T> {
    return this.enqueue(async () => {
      try {
        return await work(this.followClock());
      } finally {
        this.watchClock();
        await this.putInForce(options);
      }
    });
  }

  private followClock(): number {
    const [now, before] = [storable(Date.now()), this.bootTime];
    this.bootTime = bootTime();
    if (this.edits.follow(now, this.bootTime - before)) this.saveAt = 0;
    return now;
  }

  private async commit(edited: TimedEdits, options: ChangeOptions): Promise<void> {
    const [before, closing, edits] = [this.edits, edited.closing(), edited.inForce()];
    if (edits.rules.length > Math.max(MAX_RULES, before.inForce().rules.length))
      throw new HttpError(409, `the page holds at most ${MAX_RULES} rules; remove some, or use a list`);
    await this.changeState({
      next: (state) => ({ ...state, edits }),
      // It is called once more, with the state as it was, if the change fails after all.
      save: (state) => this.write(state.edits === edits ? edited : before),
      close: this.closes(options),
    });
    this.closing = closing;
    this.lastAdded = undefined;
  }

  private async write(edits: TimedEdits): Promise<void> {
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

  private async putInForce(options: ChangeOptions): Promise<void> {
    // In this order, so that what ends between the two is not lost.
    const [closing, edits] = [this.edits.closing(), this.edits.inForce()];
    await this.changeState({
      next: (state) => (isDeepStrictEqual(state.edits, edits) ? state : { ...state, edits }),
      close: this.closes(options),
    });
    this.closing = closing;
  }

  private closes({ close = false }: ChangeOptions): boolean {
    return close || this.closing.some(({ holds }) => !holds);
  }

  private watchClock(): void {
    clearTimeout(this.timer);
    if (!this.edits.hasTimes && this.saveAt === undefined) return;
    const leftMs = nextEnd(this.edits.inForce()) - Date.now();
    const check = (): void => void this.inTurn(() => this.saveIfDue()).catch(ignore);
    this.timer = setTimeout(check, Math.max(0, Math.min(leftMs, CLOCK_CHECK_MS))).unref();
  }
}
