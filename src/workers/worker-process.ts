import type { ChildProcess } from 'node:child_process';
import type { WantedListener } from '../io/listen.js';
import { ignore } from '../net/ignore.js';
import type { Listener } from '../net/listener.js';
import { EarlyExitError } from './exit.js';
import { JOB } from './lifecycle.js';
import { Rpc } from './rpc.js';

/** One worker, as the main process sees it. */
export class WorkerProcess {
  readonly rpc: Rpc;
  readonly exited: Promise<unknown>;
  readonly startedAt = performance.now();
  listening = false;
  private isStarted = false;

  constructor(readonly child: ChildProcess) {
    this.rpc = new Rpc(child);
    // Unlike `exit`, `close` also comes for a process that could not be started.
    this.exited = new Promise((resolve) => child.on('close', resolve).on('error', ignore));
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  /** Has it listen once `prepare` is done. If either fails, the worker is ended. */
  async start(
    prepare: () => Promise<void>,
    wanted: () => Promise<readonly WantedListener[]>,
  ): Promise<Listener[]> {
    this.isStarted = true;
    try {
      await prepare();
      return await this.rpc.remote(JOB).listen(await wanted());
    } catch (error) {
      const hasCrashed = this.rpc.isGone;
      this.kill();
      if (!hasCrashed) throw error;
      await this.exited;
      throw new EarlyExitError(this.child);
    }
  }

  close(graceMs: number): void {
    if (this.isStarted) this.rpc.remote(JOB).close(graceMs).catch(ignore);
    else this.kill();
  }

  kill(): void {
    this.child.kill('SIGKILL');
  }
}
