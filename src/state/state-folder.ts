/** The folder for what has to outlast a restart. Only the main process uses it. */
import { constants } from 'node:fs';
import { access, mkdir, readdir, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { UsageError } from '../net/usage-error.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { SystemError } from '../net/system-error.js';
import { lockFolder, type Unlock } from './folder-lock.js';
import { DRAFT_SUFFIX, StateFile, type StateFormat } from './state-file.js';

/** Node has no name for EDQUOT on every release. */
const isDiskFull = (error: unknown): boolean =>
  /^(ENOSPC|EDQUOT|Unknown system error -(122|69))$/.test(errorCode(error) ?? '');

export function defaultStateDir(): string {
  const { XDG_STATE_HOME: base = '' } = process.env;
  return join(isAbsolute(base) ? base : join(homedir(), '.local', 'state'), 'leproxy');
}

/**
 * Nothing touches the disk before `open` or a write. Reading needs no lock, so `check` and `explain`
 * can read beside a running proxy.
 */
export class StateFolder {
  readonly path: string;
  private opening: Promise<void> | undefined;
  private unlock: Unlock | undefined;
  private readonly closeAtExit = (): void => this.close();

  constructor(
    path: string | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.path = resolve(path ?? defaultStateDir());
  }

  /**
   * Makes the folder and locks it. It throws if the folder cannot be used or another proxy has it.
   * A full disk only gives a warning, and the next write tries again.
   */
  async open(): Promise<void> {
    try {
      await this.lock();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      this.warn(`warning: cannot write to ${this.path}: ${describeError(error)}; traffic goes on`);
    }
  }

  /** Keep the result: it puts its writes in order, and remembers that a file must not be overwritten. */
  file<T extends object>(name: string, format: StateFormat<T>): StateFile<T> {
    const prepare = async (): Promise<void> => {
      await this.lock();
      // Someone may have deleted the folder meanwhile.
      await mkdir(this.path, { recursive: true, mode: 0o700 });
    };
    return new StateFile(join(this.path, name), format, prepare, this.warn);
  }

  /** The names of the files that start with `prefix`, sorted. */
  async list(prefix: string): Promise<string[]> {
    const names = await readdir(this.path).catch(() => []);
    return names.filter((name) => name.startsWith(prefix) && !name.endsWith(DRAFT_SUFFIX)).sort();
  }

  /** Gives up the lock. The end of the process does so too. */
  close(): void {
    process.off('exit', this.closeAtExit);
    this.unlock?.();
    this.unlock = this.opening = undefined;
  }

  private lock(): Promise<void> {
    return (this.opening ??= this.makeAndLock().catch((error: unknown) => {
      this.opening = undefined;
      if (error instanceof SystemError || error instanceof UsageError || isDiskFull(error)) throw error;
      throw new UsageError(
        `cannot use the state folder ${this.path}: ${describeError(error)}; choose another with --state-dir=DIR`,
      );
    }));
  }

  private async makeAndLock(): Promise<void> {
    const { path } = this;
    await mkdir(path, { recursive: true, mode: 0o700 });
    await access(path, constants.R_OK | constants.W_OK | constants.X_OK);
    this.unlock = await lockFolder(path).catch((error: unknown): Unlock => {
      if (isDiskFull(error)) throw error;
      // Some file systems, such as FAT and network shares, cannot hold a socket.
      this.warn(`warning: cannot lock ${path}: ${describeError(error)}; let no second proxy use it`);
      return () => undefined;
    });
    if (!this.unlock) {
      throw new SystemError(
        `the state folder ${path} is in use by another leproxy; give each its own with --state-dir=DIR`,
      );
    }
    process.on('exit', this.closeAtExit);
    const drafts = (await readdir(path)).filter((name) => name.endsWith(DRAFT_SUFFIX));
    for (const name of drafts) await rm(join(path, name), { force: true });
  }
}
