/** One file in the state folder: a JSON object with a `format` number, replaced in one step. */
import { lstatSync } from 'node:fs';
import { lstat, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ignore } from '../net/ignore.js';
import { oneAtATime } from '../net/one-at-a-time.js';
import { describeError, errorCode } from '../net/proxy-error.js';

/** No other program would choose it, so what a crash left behind can be deleted. */
export const DRAFT_SUFFIX = '.leproxy-draft';
const MAX_BYTES = 64 * 1024 * 1024;
const PROBE_MS = 2000;

export interface StateFormat<T> {
  /** The version that is written. Files with a higher one are left alone. */
  readonly version: number;
  /** Checks the content of a file of this or an earlier version, and throws if it is damaged. */
  parse(content: Record<string, unknown>, version: number): T;
  /** What happens while the file cannot be read, such as `quotas count from zero and are not saved`. */
  readonly ifUnreadable: string;
}

class Newer extends Error {}

function describeProblem(error: unknown): string {
  if (error instanceof Newer) return `is from a newer release (${error.message})`;
  if (errorCode(error)) return `cannot be read (${describeError(error)})`;
  // The message of a syntax error quotes the file.
  return `is damaged (${error instanceof SyntaxError ? 'it is not valid JSON' : describeError(error)})`;
}

function isThere(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return true;
  }
}

async function syncAndClose(path: string, flags: string, text?: string): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

export class StateFile<T extends object> {
  /** Why the file on the disk must not be overwritten, as a sentence that names it. */
  problem: string | undefined;
  /** The problem is with its content. Any other may pass by itself. */
  isDamaged = false;
  /** The last write, if it failed. */
  private unsaved: { readonly cause: string; readonly text: string; probeAt: number } | undefined;
  private wasRead = false;
  private failing = false;
  private readonly inTurn = oneAtATime();

  constructor(
    readonly path: string,
    private readonly format: StateFormat<T>,
    private readonly prepareFolder: () => Promise<void>,
    private readonly warn: (message: string) => void,
  ) {}

  /** Gives nothing for a file that is missing. One that is damaged or newer also gets a warning. */
  async read(): Promise<T | undefined> {
    const known = this.problem;
    try {
      const content = await this.parse();
      this.problem = undefined;
      this.isDamaged = false;
      return content;
    } catch (error) {
      const isMissing = errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';
      this.problem = isMissing ? undefined : `${this.path} ${describeProblem(error)}`;
      this.isDamaged = errorCode(error) === undefined;
      if (this.problem && this.problem !== known) this.warn(`warning: ${this.explain(this.problem)}`);
      return undefined;
    } finally {
      this.wasRead = true;
    }
  }

  /** Resolves once the content is on the disk. If it rejects, the old file is still whole. */
  write(content: T): Promise<void> {
    const text = `${JSON.stringify({ format: this.format.version, ...content })}\n`;
    return this.inTurn(async () => {
      await this.checkReplaceable();
      await this.replace(text).catch((error: unknown) => {
        this.unsaved = { cause: describeError(error), text, probeAt: performance.now() + PROBE_MS };
        throw new Error(`cannot write ${this.path}: ${describeError(error)}`, { cause: error });
      });
      this.unsaved = undefined;
    });
  }

  /** Adds to a `problem` what follows from it, and the remedy. */
  explain(problem: string): string {
    return `${problem}. It is left as it is, and ${this.format.ifUnreadable} until you move it away`;
  }

  /** What is wrong with the file now, as sentences. It looks whether that has been mended. */
  describeTrouble(): string | undefined {
    if (this.problem && isThere(this.path)) return `${this.explain(this.problem)}.`;
    // A save in the background is tried again anyway.
    if (!this.failing) this.probe();
    return this.unsaved && `${this.path} cannot be saved: ${this.unsaved.cause}.`;
  }

  /** Like `write`, for saves in the background: it says whether it worked, and warns once for a run of failures. */
  async save(content: T): Promise<boolean> {
    try {
      await this.write(content);
      this.failing = false;
    } catch (error) {
      if (!this.failing && !this.problem)
        this.warn(`warning: ${describeError(error)}; traffic goes on, and saving is tried again`);
      this.failing = true;
    }
    return !this.failing;
  }

  /** Overwrites a field's number where it stands. That needs no free space, so it also works on a full disk. */
  setNull(name: keyof T & string): Promise<void> {
    return this.inTurn(async () => {
      await this.checkReplaceable();
      await this.prepareFolder();
      const file = await open(this.path, 'r+');
      try {
        const found = new RegExp(`(?<="${name}":)[\\d.]{4,}(?=[,}])`).exec(await file.readFile('latin1'));
        if (found) await file.write('null'.padEnd(found[0].length), found.index);
        await file.sync();
      } finally {
        await file.close();
      }
    });
  }

  /** Deletes the file. One that is damaged or newer stays, and this rejects. */
  remove(): Promise<void> {
    return this.inTurn(async () => {
      await this.checkReplaceable();
      await rm(this.path, { force: true });
      this.unsaved = undefined;
    });
  }

  /** A change that was refused does not come again by itself, so a draft shows whether it could be written by now. */
  private probe(): void {
    const { unsaved } = this;
    if (!unsaved || performance.now() < unsaved.probeAt) return;
    unsaved.probeAt = Infinity;
    this.inTurn(async () => {
      await this.withDraft(unsaved.text, rm);
      if (this.unsaved === unsaved) this.unsaved = undefined;
    }).catch(() => (unsaved.probeAt = performance.now() + PROBE_MS));
  }

  private async parse(): Promise<T> {
    const stats = await stat(this.path);
    if (!stats.isFile()) throw new Error('it is not a plain file');
    if (stats.size > MAX_BYTES) throw new Error('it is too large');
    const { format, ...content } = Object(JSON.parse(await readFile(this.path, 'utf8'))) as {
      format?: unknown;
    };
    if (typeof format !== 'number' || !Number.isInteger(format) || format < 1)
      throw new Error('it has no format version');
    if (format > this.format.version) throw new Newer(`format ${format}`);
    return this.format.parse(content, format);
  }

  private async checkReplaceable(): Promise<void> {
    if (!this.wasRead) await this.read();
    if (this.problem && (await lstat(this.path).catch(ignore)))
      throw new Error(`${this.problem}, and is never overwritten; move it away`);
    this.problem = undefined;
  }

  private async replace(text: string): Promise<void> {
    await this.withDraft(text, (draft) => rename(draft, this.path));
    // This makes the new name outlast a power cut. Not every system can do it.
    await syncAndClose(dirname(this.path), 'r').catch(ignore);
  }

  private async withDraft(text: string, use: (draft: string) => Promise<void>): Promise<void> {
    await this.prepareFolder();
    const draft = this.path + DRAFT_SUFFIX;
    try {
      await syncAndClose(draft, 'wx', text);
      await use(draft);
    } catch (error) {
      await rm(draft, { force: true }).catch(ignore);
      throw error;
    }
  }
}
