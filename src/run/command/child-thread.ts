/** The thread that starts the command; see child.ts. */
import { spawn } from 'node:child_process';
import { parentPort, workerData } from 'node:worker_threads';
import type { Launch } from './launch.js';

export interface Order extends Launch {
  readonly stdio: (number | 'ignore')[];
  /** This thread sets it to the process's id, or to -1. */
  readonly pid: Int32Array;
  /** The main thread sets it to 1 when Node may reap the process. */
  readonly mayReap: Int32Array;
}

export type Report = { code: number | null; signal: NodeJS.Signals | null };

const { words, env, stdio, pid, mayReap } = workerData as Order;
const [program = '', ...args] = words;
let id = -1;
try {
  // A failure to start is thrown, now or as an event, and reaches the main thread as this one's error.
  const child = spawn(program, args, { env, stdio });
  child.on('exit', (code, signal) => parentPort?.postMessage({ code, signal } satisfies Report));
  id = child.pid ?? -1;
} finally {
  Atomics.store(pid, 0, id);
  Atomics.notify(pid, 0);
}
if (id > 0) Atomics.wait(mayReap, 0, 0);
