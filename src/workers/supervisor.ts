import { createInterface } from 'node:readline';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Usage } from '../admin/metrics.js';
import type { LedgerCalls } from '../limits/protocol.js';
import { FLUSH_TIMEOUT_MS } from '../log/terminal.js';
import { ignore } from '../net/ignore.js';
import type { Endpoint } from '../net/this-machine.js';
import { describeError } from '../net/proxy-error.js';
import { suppressRepeats } from '../net/suppress-repeats.js';
import { type ListenTarget, watchSocketFile } from '../io/listen.js';
import type { LoadedConfig } from '../daemon/load-config.js';
import { portsAt } from '../daemon/server-settings.js';
import type { ProxyOptions, RunningProxy } from '../daemon/data-plane.js';
import { settledWithin } from '../net/settled-within.js';
import { LiveUpstreams } from '../routing/live-upstreams.js';
import { describeExit, EarlyExitError } from './exit.js';
import { SharedSlots } from '../server/shared-slots.js';
import { createSpawner, hideExitFromCluster, type Spawner } from './spawn.js';
import { WorkerProcess } from './worker-process.js';

/** A worker that lived less than `steadyMs` is replaced after a pause, which doubles each time. */
const RESTART = { steadyMs: 10_000, firstPauseMs: 250, longestPauseMs: 30_000 };
const TIMEOUT_MS = { report: 500, apply: 10_000 };
/** At the start, for a worker that signals keep killing. */
const SPAWN_TRIES = 5;

function longerPause(pauseMs: number): number {
  return Math.min(RESTART.longestPauseMs, 2 * pauseMs || RESTART.firstPauseMs);
}

/** Serves the ports from child processes, and replaces those that end. They all accept from the same sockets. */
export class WorkerPool implements RunningProxy {
  readonly upstreams: LiveUpstreams;
  private readonly workers = new Set<WorkerProcess>();
  private readonly slots: SharedSlots;
  /** Workers often give the same warning. */
  private readonly warnOnce = suppressRepeats((message) => this.options.warn(message));
  private linesDroppedByEndedWorkers = 0;
  private ownsSocketFiles: (() => boolean)[] = [];
  /** Settles once the start-up lines are written. The workers' log lines wait for that. */
  private startUpLogged: Promise<unknown> | undefined;
  private state: 'starting' | 'running' | 'closing' = 'starting';

  constructor(
    private config: LoadedConfig,
    private readonly options: ProxyOptions,
  ) {
    this.upstreams = new LiveUpstreams(config);
    this.slots = new SharedSlots(config.settings['max-connections'] ?? 0);
  }

  async listen(targets: readonly ListenTarget[]): Promise<Endpoint[]> {
    const spawner = createSpawner(targets);
    process.on('exit', () => this.workers.forEach((worker) => worker.kill()));

    // The port opens only when all are ready, so that no signal finds a worker without its handlers.
    const spawn = (): Promise<WorkerProcess> => this.spawnDespiteSignals(spawner);
    const [first, ...others] = await Promise.all([
      spawn(),
      ...Array.from({ length: this.config.settings.workers - 1 }, spawn),
    ]);
    // The first starts alone, and finds out whether the address is free.
    const endpoints = await this.startWorker(first, spawner);
    const starting = Promise.all(others.map((worker) => this.startWorker(worker, spawner)));
    this.startUpLogged = starting.then(() => nextTurn(), ignore);
    await starting;
    this.state = 'running';
    const share = (): void => this.workers.forEach((worker) => void worker.sendChecks());
    this.upstreams.startChecks(portsAt(endpoints[0], this.options.admin, endpoints.slice(1)), share);
    return endpoints;
  }

  isAccepting(): boolean {
    return [...this.workers].some(({ listening }) => listening);
  }

  apply(config: LoadedConfig): Promise<void> {
    this.config = config;
    this.upstreams.apply(config);
    const applying = [...this.workers].map((worker) => worker.apply(config));
    return settledWithin(TIMEOUT_MS.apply, applying);
  }

  collectReports(): Promise<void> {
    const collect = (worker: WorkerProcess): Promise<void> =>
      worker.collectReport(
        (report) => this.workers.has(worker) && this.options.onReport?.(worker.pid, report),
      );
    return settledWithin(
      TIMEOUT_MS.report,
      [...this.workers].filter(({ listening }) => listening).map(collect),
    );
  }

  workerUsage(): Usage[] {
    const ended = { memoryBytes: 0, descriptors: 0, droppedLogLines: this.linesDroppedByEndedWorkers };
    return [ended, ...[...this.workers].flatMap(({ usage }) => usage ?? [])];
  }

  close(graceMs: number): Promise<void> {
    this.state = 'closing';
    this.upstreams.close();
    for (const worker of this.workers) {
      if (this.ownsSocketFiles.some((isOurs) => !isOurs())) hideExitFromCluster(worker.child);
      worker.close(graceMs);
    }
    const exits = [...this.workers].map(({ exited }) => exited);
    return settledWithin(graceMs + FLUSH_TIMEOUT_MS, exits);
  }

  /**
   * A signal to the whole group kills a worker that has no handlers yet. That is no failure, and this process may hear
   * the signal only later, so the start goes on with another.
   */
  private async spawnDespiteSignals(spawner: Spawner): Promise<WorkerProcess> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.spawnWorker(spawner, 0);
      } catch (error) {
        if (!(error instanceof EarlyExitError && error.byGroupSignal) || tries === SPAWN_TRIES) throw error;
      }
    }
  }

  /**
   * Resolves when the process is ready to be started.
   * @param pauseMs The pause that came before it. If this worker ends soon too, the next is longer.
   */
  private spawnWorker(spawner: Spawner, pauseMs: number): Promise<WorkerProcess> {
    const { log, warn, checkLogin, joinLedger } = this.options;
    const child = spawner.spawn();
    return new Promise((resolve, reject) => {
      let calls: LedgerCalls | undefined;
      const ledger = (): LedgerCalls => (calls ??= joinLedger(worker));
      const worker: WorkerProcess = new WorkerProcess(
        child,
        {
          ready: () => resolve(worker),
          log: async (text, lines) => {
            await this.startUpLogged;
            log.sink.write(text, lines);
          },
          droppedLogLines: (count) => log.sink.noteRelayedDrops(count),
          warn: (message) => this.warnOnce(message),
          checkLogin,
          takeSlots: (wanted) => this.slots.grant(worker, wanted),
          renewLease: (...args) => ledger().renew(...args),
          reportLeases: (reports) => ledger().report(reports),
          takeTokens: (...args) => ledger().tokens(...args),
        },
        this.upstreams,
      );
      this.workers.add(worker);
      this.slots.join(worker);
      if (child.stderr) createInterface(child.stderr).on('line', (line) => warn(`worker: ${line}`));
      void worker.exited.then(() => {
        reject(new EarlyExitError(child));
        const livedMs = performance.now() - worker.startedAt;
        this.replace(worker, spawner, livedMs > RESTART.steadyMs ? 0 : longerPause(pauseMs));
      });
    });
  }

  private async startWorker(worker: WorkerProcess, spawner: Spawner): Promise<Endpoint[]> {
    const endpoints = await worker.start(this.config, spawner.targets, this.options.admin);
    const targets = await spawner.targets();
    if (!this.isAccepting())
      this.ownsSocketFiles = targets.flatMap((each) => ('path' in each ? watchSocketFile(each.path) : []));
    worker.listening = true;
    void worker.sendChecks();
    return endpoints;
  }

  private replace(worker: WorkerProcess, spawner: Spawner, pauseMs: number): void {
    this.workers.delete(worker);
    this.slots.leave(worker);
    this.options.leaveLedger?.(worker);
    this.options.onWorkerExit?.(worker.pid);
    this.linesDroppedByEndedWorkers += worker.usage?.droppedLogLines ?? 0;
    if (this.state === 'closing' || (this.state === 'starting' && !worker.listening)) return;
    this.options.warn(
      `warning: worker ${worker.pid} ended (${describeExit(worker.child)}); starting another in ${pauseMs}ms`,
    );
    this.startLater(spawner, pauseMs);
  }

  private startLater(spawner: Spawner, pauseMs: number): void {
    const warn = (error: unknown): void =>
      this.warnOnce(`warning: a new worker failed: ${describeError(error)}`);
    setTimeout(() => {
      try {
        if (this.state === 'closing') return;
        this.spawnWorker(spawner, pauseMs)
          .then((worker) => this.startWorker(worker, spawner))
          .catch(warn);
      } catch (error) {
        // The fork itself failed, as it may without memory, so no `close` event will bring the next try.
        warn(error);
        this.startLater(spawner, longerPause(pauseMs));
      }
    }, pauseMs);
  }
}
