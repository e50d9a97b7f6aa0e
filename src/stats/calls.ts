/** The main process collects what each worker has counted, and what it uses. */
import type { Usage } from '../io/resources.js';
import { singleFlight } from '../net/single-flight.js';
import { defineCalls, type Rpc } from '../workers/rpc.js';
import type { WorkerProcess } from '../workers/worker-process.js';
import type { Report } from './recorder.js';
import type { Statistics } from './statistics.js';

interface WorkerReport {
  readonly report: Report | undefined;
  readonly usage: Usage;
}

const REPORTS = defineCalls<{ take(): WorkerReport }>('reports');
const LAST_REPORT = defineCalls<{ add(last: WorkerReport): void }>('last report');

/** The main process's side. */
export class WorkerReports {
  /** From each worker's last report. */
  private readonly usageOf = new Map<WorkerProcess, Usage>();
  private linesDroppedByEndedWorkers = 0;

  constructor(private readonly statistics: Statistics) {}

  /** Gives the function that collects this worker's report. */
  follow(worker: WorkerProcess): () => Promise<void> {
    let hasEnded = false;
    void worker.exited.then(() => {
      hasEnded = true;
      this.statistics.processEnded(worker.pid);
      this.linesDroppedByEndedWorkers += this.usageOf.get(worker)?.droppedLogLines ?? 0;
      this.usageOf.delete(worker);
    });
    const add = ({ report, usage }: WorkerReport): void => {
      if (hasEnded) return;
      this.usageOf.set(worker, usage);
      if (report) this.statistics.add(worker.pid, report);
    };
    worker.rpc.answer(LAST_REPORT, { add });
    return singleFlight(async () => add(await worker.rpc.remote(REPORTS).take()));
  }

  usage(): Usage[] {
    const ended = { memoryBytes: 0, descriptors: 0, droppedLogLines: this.linesDroppedByEndedWorkers };
    return [ended, ...this.usageOf.values()];
  }
}

/** A worker's side. Gives the function that sends its last report, which nobody could ask for after its exit. */
export function reportTo(main: Rpc, take: () => WorkerReport): () => Promise<void> {
  main.answer(REPORTS, { take });
  return () => main.remote(LAST_REPORT).add(take());
}
