/** Mounts things in the command's mount namespace. However many they are, it takes one shell and one `mount -a`. */
import { type ChildProcess, spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { type BigIntStats, closeSync, constants, openSync, statSync, writeFileSync } from 'node:fs';
import { ignore } from '../../net/ignore.js';
import { printable } from '../../net/text.js';
import { toBuffer } from '../bytes.js';
import { findProgram } from '../find-program.js';
import { statusOf } from './paths.js';

export interface Mount {
  /** A path from the tmpfs that holds our files, or an absolute one. */
  readonly source: string;
  /** The same. A link is itself covered, wherever it leads. */
  readonly target: string;
  readonly options: 'bind' | 'bind,ro' | 'rbind';
}

/** Linux's values, which Node does not name. */
const O_PATH = 0o10000000;
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

const TIMEOUT_MS = 30_000;
const MAX_COMPLAINT_LENGTH = 300;
const FSTAB_DESCRIPTOR = 3;

/**
 * The tmpfs lies on a folder of the shell's own in /proc, so it hides nothing, and only its bind mounts outlast the shell.
 * Its name is its own, or `mount -a` would take the mounts of an outer run for ours, and skip them.
 */
const SHELL_SCRIPT =
  '"$1" -nc -t tmpfs -o mode=755 leproxy-$$ /proc/$$/task; cd /proc/$$/task; echo $$; read -r done';

const fstabField = (path: string): string =>
  path.replace(/[^\w./-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);

/** Waits for its end, and gives the first line of its errors. */
async function complaintOf(child: ChildProcess): Promise<string> {
  let text = '';
  child.stderr?.on('data', (chunk: Buffer) => (text = (text + String(chunk)).slice(0, MAX_COMPLAINT_LENGTH)));
  await once(child, 'close');
  return printable(text.replace(/\.?\n.*/s, '').replace(/\/proc\/\d+\/task: /, '')) || 'mount had no effect';
}

export class MountNamespace {
  readonly #asRoot: readonly string[];
  readonly #program = findProgram('mount', ['/bin']);
  /** Each tmpfs that we have made. */
  readonly #devices = new Set<bigint>();
  /** Through this descriptor we see what the command sees. */
  #root: number | undefined;

  /** @param asRoot The words that run a program in there with all capabilities. */
  constructor(asRoot: readonly string[]) {
    this.#asRoot = asRoot;
  }

  /** What the command finds at this path, whose folders must be no links. */
  statusOf(path: string): BigIntStats | undefined {
    return statusOf(this.#inside(path));
  }

  isCovered(path: string): boolean {
    const status = this.statusOf(path);
    return status !== undefined && this.#devices.has(status.dev);
  }

  /**
   * One mount that fails does not stop the others, so the caller looks at what it got.
   *
   * @param prepare Fills the folder of a new tmpfs, and says what to mount.
   * @returns The reason to give if a mount is missing.
   */
  async mount(prepare: (folder: string) => readonly Mount[]): Promise<string> {
    const program = this.#program;
    if (!program) throw new Error('the program mount is missing');
    const shell = this.#spawn(['/bin/sh', '-ec', SHELL_SCRIPT, 'sh', program], 'pipe');
    const ended = complaintOf(shell);
    try {
      const answer = await Promise.race([shell.stdout && once(shell.stdout, 'data'), ended]);
      if (typeof answer === 'string') throw new Error(answer);
      const proc = `/proc/${Number(String(answer))}`;
      this.#root ??= openSync(`${proc}/root`, O_PATH);
      this.#devices.add(statSync(`${proc}/cwd`, { bigint: true }).dev);
      return await this.#mountAll(program, proc, prepare(`${proc}/cwd`));
    } finally {
      shell.kill('SIGKILL');
      await ended.catch(ignore);
    }
  }

  async #mountAll(program: string, proc: string, mounts: readonly Mount[]): Promise<string> {
    // The table has no name, so a command that already runs cannot write to it.
    const fstab = openSync(`${proc}/cwd`, O_TMPFILE | constants.O_RDWR, 0o600);
    const descriptors = [fstab];
    const absolute = (path: string): string => (path.startsWith('/') ? path : `${proc}/task/${path}`);
    // mount(2) follows a link, unless it is given a descriptor of the link itself.
    const unfollowed = (path: string): string => {
      if (!this.statusOf(path)?.isSymbolicLink()) return path;
      descriptors.push(openSync(toBuffer(this.#inside(path)), O_PATH | constants.O_NOFOLLOW));
      return `/proc/self/fd/${FSTAB_DESCRIPTOR + descriptors.length - 1}`;
    };
    try {
      const lines = mounts.map(
        ({ source, target, options }) =>
          `${fstabField(absolute(source))} ${fstabField(unfollowed(absolute(target)))} none ${options}\n`,
      );
      writeFileSync(fstab, lines.join(''));
      const flags = ['--all', '--no-mtab', '--no-canonicalize', `--fstab=/proc/self/fd/${FSTAB_DESCRIPTOR}`];
      return await complaintOf(
        this.#spawn([program, ...flags], ['ignore', 'ignore', 'pipe', ...descriptors]),
      );
    } finally {
      for (const descriptor of descriptors) closeSync(descriptor);
    }
  }

  #inside(path: string): string {
    return this.#root === undefined ? path : `/proc/self/fd/${this.#root}${path}`;
  }

  #spawn(words: readonly string[], stdio: StdioOptions): ChildProcess {
    const [program = '', ...args] = [...this.#asRoot, ...words];
    // From util-linux 2.39 on, mount would use newer calls, which take a descriptor's path in another way.
    const env = { LIBMOUNT_FORCE_MOUNT2: 'always' };
    // It is detached, so that a Ctrl-C for the command does not end it.
    return spawn(program, args, { env, stdio, detached: true, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' });
  }
}
