/**
 * System look-ups run in helper processes. Inside this one, two that hang would hold up all others,
 * and even the exit, because Node cannot cancel them. A process can be killed.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { lookup } from 'node:dns';
import { lookupError, parseAddresses, type Resolver, systemLookup } from '../connectors/resolver.js';

type Question = [id: number, name: string];
type Answer = [id: number, addresses: string[], errorCode?: string];

/** libuv gives half of its threads to look-ups. */
const THREADS = 128;
const LOOKUPS_EACH = THREADS / 2;
const MAX_HELPERS = 4;
/** A helper that was not asked for this long is ended, with whatever still hangs in it. */
const IDLE_MS = 120_000;

class Helper {
  readonly pending = new Map<number, (answer: Answer | undefined) => void>();
  private readonly child: ChildProcess;
  private readonly idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
  private nextId = 0;

  constructor(private readonly onGone: (helper: Helper) => void) {
    const env = { ...process.env, LEPROXY_ROLE: 'lookup', UV_THREADPOOL_SIZE: String(THREADS) };
    // Detached, so that Ctrl-C does not reach it while connections drain.
    this.child = fork(process.argv[1] ?? '', [], {
      env,
      execArgv: [],
      stdio: 'ignore',
      detached: process.platform !== 'win32',
    });
    this.child.on('error', () => this.stop()).on('exit', () => this.stop());
    this.child.on('message', (answer: Answer) => {
      this.pending.get(answer[0])?.(answer);
      this.pending.delete(answer[0]);
    });
  }

  /** Gives nothing if the helper is gone. */
  ask(name: string): Promise<Answer | undefined> {
    return new Promise((resolve) => {
      this.idleTimer.refresh();
      this.pending.set(++this.nextId, resolve);
      if (this.child.connected) this.child.send([this.nextId, name] satisfies Question);
    });
  }

  private stop(): void {
    clearTimeout(this.idleTimer);
    this.onGone(this);
    if (this.child.pid !== undefined) this.child.kill('SIGKILL');
    for (const resolve of this.pending.values()) resolve(undefined);
    this.pending.clear();
  }
}

export function lookupProcesses(): Resolver {
  const helpers = new Set<Helper>();

  function pick(): Helper | undefined {
    const all = [...helpers];
    const free = all.find(({ pending }) => pending.size < LOOKUPS_EACH);
    if (free || all.length === MAX_HELPERS)
      return free ?? all.sort((a, b) => a.pending.size - b.pending.size)[0];
    try {
      const helper = new Helper((gone) => helpers.delete(gone));
      helpers.add(helper);
      return helper;
    } catch {
      return undefined;
    }
  }

  return async (name) => {
    const answer = await pick()?.ask(name);
    // Where no process can be started, a look-up that may hang is better than none.
    if (!answer) return systemLookup(name);
    if (answer[2] !== undefined) throw lookupError(answer[2]);
    return parseAddresses(answer[1]);
  };
}

/** The helper's own program. */
export function answerLookups(): void {
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.on('message', ([id, name]: Question) => {
    lookup(name, { all: true }, (error, found) => {
      const answer: Answer = error
        ? [id, [], error.code ?? 'ENOTFOUND']
        : [id, found.map(({ address }) => address)];
      process.send?.(answer, undefined, undefined, () => undefined);
    });
  });
}
