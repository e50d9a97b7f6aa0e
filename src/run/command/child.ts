/**
 * Starts a process and learns how it ended. Node reports death by a real-time signal as exit code 0, and only /proc
 * has the truth, until Node reaps the process. So on Linux a thread starts it, and holds still until we have looked.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { constants } from 'node:os';
import { Worker } from 'node:worker_threads';
import { attempt } from '../../net/attempt.js';
import type { Order, Report } from './child-thread.js';
import threadScript from './child-thread.ts?embed';
import type { Launch } from './launch.js';
import { statusOf } from '../proc.js';

/** As in shells, the exit code after a signal is this plus the signal's number. */
const SIGNAL_BASE = 128;
const SIGNAL_BITS = 0x7f;
const START_TIMEOUT_MS = 30_000;

export interface Ending {
  readonly exitCode: number;
  readonly signal: NodeJS.Signals | null;
}

export interface Child {
  /** There is none if it could not be started, and `ended` then says why. */
  readonly pid: number | undefined;
  readonly ended: Promise<Ending>;
}

function endingOf({ code, signal }: Report): Ending {
  return { exitCode: code ?? SIGNAL_BASE + (signal ? constants.signals[signal] : 0), signal };
}

function startHere({ words: [program = '', ...args], env }: Launch, stdio: Order['stdio']): Child {
  const child = spawn(program, args, { env, stdio });
  const exit = once(child, 'exit') as Promise<[Report['code'], Report['signal']]>;
  return { pid: child.pid, ended: exit.then(([code, signal]) => endingOf({ code, signal })) };
}

function startOnThread(launch: Launch, stdio: Order['stdio']): Child {
  const cell = (): Int32Array => new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const order: Order = { ...launch, stdio, pid: cell(), mayReap: cell() };
  // With streams of its own, since Node would make ours non-blocking. Without the options that load someone's code.
  const apart = { stdout: true, stderr: true, env: {}, execArgv: [] };
  const thread = new Worker(threadScript, { eval: true, workerData: order, ...apart });
  const reported = once(thread, 'message') as Promise<[Report]>;
  Atomics.wait(order.pid, 0, 0, START_TIMEOUT_MS);
  const pid = Atomics.load(order.pid, 0);

  let killedBy = 0;
  function look(): void {
    const status = statusOf(pid);
    if (status && status.waitStatus === undefined) return;
    killedBy = (status?.waitStatus ?? 0) & SIGNAL_BITS;
    process.off('SIGCHLD', look);
    Atomics.store(order.mayReap, 0, 1);
    Atomics.notify(order.mayReap, 0);
  }
  process.on('SIGCHLD', look);
  look();
  return {
    pid: pid > 0 ? pid : undefined,
    ended: reported.then(([report]) =>
      killedBy ? { exitCode: SIGNAL_BASE + killedBy, signal: report.signal } : endingOf(report),
    ),
  };
}

/** Node starts no thread in a working folder that has been removed. */
function hasWorkingFolder(): boolean {
  return attempt(() => statSync('/proc/self/cwd').nlink > 0) ?? false;
}

export function startChild(launch: Launch, stdio: Order['stdio']): Child {
  const start = process.platform === 'linux' && hasWorkingFolder() ? startOnThread : startHere;
  return start(launch, stdio);
}
