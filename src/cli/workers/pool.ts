import cluster, { type Worker } from 'node:cluster';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { ignore } from '../../net/ignore.js';
import type { Endpoint } from '../../net/own-ports.js';
import { describeError } from '../../net/proxy-error.js';
import { sayOnce } from '../../net/say-once.js';
import type { Usage } from '../../report/metrics.js';
import type { Statistics } from '../../report/statistics.js';
import { listen, type ListenTarget } from '../../server/listen.js';
import type { Backend } from '../backend.js';
import type { Surroundings } from '../engine.js';
import type { Loadout } from '../loadout.js';
import { FLUSH_PATIENCE_MS } from '../output.js';
import { Link, type MainCalls, settledWithin, type WorkerCalls } from './link.js';
import { type Lessee, SlotBank } from './shared-slots.js';

/** A worker that lived less than `steadyMs` is replaced after a pause, which doubles each time. */
const RESTART = { steadyMs: 10_000, firstPauseMs: 250, longestPauseMs: 30_000 };
const PATIENCE_MS = { report: 500, apply: 10_000 };
/** Where a worker finds a socket from systemd: behind its three standard streams and its link. */
const INHERITED_FD = 4;

interface Member extends Lessee {
  readonly worker: Worker;
  readonly link: Link<WorkerCalls, MainCalls>;
  readonly exited: Promise<unknown>;
  /** The last loadout that it was sent. */
  loadout: Loadout | undefined;
  listening: boolean;
  applying: Promise<void> | undefined;
  reporting: Promise<void> | undefined;
  usage: Usage | undefined;
}

/** A port chosen once, so that a worker started later finds the same one. */
async function withFixedPort(target: ListenTarget): Promise<ListenTarget> {
  if (!('port' in target) || target.port !== 0) return target;
  const probe = createServer();
  const endpoint = await listen(probe, target);
  await new Promise((resolve) => probe.close(resolve));
  return endpoint;
}

/** Serves the port from child processes. They accept from the one socket themselves. */
export class WorkerPool implements Backend {
  private readonly members = new Set<Member>();
  private readonly bank: SlotBank;
  /** Workers often have the same thing to say. */
  private readonly warnOnce = sayOnce((message) => this.surroundings.warn(message));
  private droppedByTheDead = 0;
  private state: 'starting' | 'running' | 'closing' = 'starting';

  constructor(
    private loadout: Loadout,
    private readonly surroundings: Surroundings,
    private readonly statistics: Statistics,
  ) {
    this.bank = new SlotBank(loadout.settings['max-connections'] ?? 0);
  }

  async listen(wanted: ListenTarget): Promise<Endpoint> {
    const inherited = 'fd' in wanted ? [wanted.fd] : [];
    const target = 'fd' in wanted ? { fd: INHERITED_FD } : await withFixedPort(wanted);
    cluster.schedulingPolicy = cluster.SCHED_NONE;
    // No arguments, which may hold a password; no shared output, which a child would switch to blocking writes.
    cluster.setupPrimary({
      args: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc', ...inherited],
    });
    process.on('exit', () => this.members.forEach(({ worker }) => worker.process.kill('SIGKILL')));

    // The first goes alone: it may have a stale socket file to replace.
    const endpoint = await this.startWorker(target, 0);
    await Promise.all(
      Array.from({ length: this.loadout.settings.workers - 1 }, () => this.startWorker(target, 0)),
    );
    this.state = 'running';
    return endpoint;
  }

  isAccepting(): boolean {
    return [...this.members].some(({ listening }) => listening);
  }

  apply(loadout: Loadout): Promise<void> {
    this.loadout = loadout;
    const update = async (member: Member): Promise<void> => {
      // One at a time, so that copies do not pile up for a worker that is stuck.
      while (member.loadout && member.loadout !== this.loadout)
        await member.link.call('apply', (member.loadout = this.loadout));
    };
    const updates = [...this.members].map(
      (member) => (member.applying ??= update(member).finally(() => (member.applying = undefined))),
    );
    return settledWithin(PATIENCE_MS.apply, updates);
  }

  collect(): Promise<void> {
    const ask = async (member: Member): Promise<void> => {
      const { report, usage } = await member.link.call('report');
      member.usage = usage;
      if (report && this.members.has(member)) this.statistics.add(member.worker.id, report);
    };
    const asked = [...this.members].filter(({ listening }) => listening);
    return settledWithin(
      PATIENCE_MS.report,
      asked.map((member) => (member.reporting ??= ask(member).finally(() => (member.reporting = undefined)))),
    );
  }

  usage(): Usage[] {
    const dead = { memoryBytes: 0, descriptors: 0, droppedLogLines: this.droppedByTheDead };
    return [dead, ...[...this.members].flatMap(({ usage }) => usage ?? [])];
  }

  close(graceMs: number): Promise<void> {
    this.state = 'closing';
    for (const { link, loadout, worker } of this.members) {
      if (loadout) link.call('close', graceMs).catch(ignore);
      else worker.process.kill('SIGKILL');
    }
    return settledWithin(
      graceMs + FLUSH_PATIENCE_MS,
      [...this.members].map(({ exited }) => exited),
    );
  }

  /** @param pauseMs What its predecessor's death cost. */
  private startWorker(target: ListenTarget, pauseMs: number): Promise<Endpoint> {
    return new Promise((resolve, reject) => {
      const { log, checkLogin, admin } = this.surroundings;
      const worker = cluster.fork({ LEPROXY_ROLE: 'worker' });
      const startedAt = performance.now();
      const start = async (): Promise<void> => {
        const endpoint = await member.link.call('start', (member.loadout = this.loadout), target, admin);
        member.listening = true;
        resolve(endpoint);
      };
      const giveUp = (error: Error): void => {
        worker.process.kill('SIGKILL');
        reject(error);
      };
      const member: Member = {
        worker,
        link: new Link<WorkerCalls, MainCalls>(worker, {
          ready: () => void start().catch(giveUp),
          log: (text, lines) => log.sink.write(text, lines),
          warn: (message) => this.warnOnce(message),
          checkLogin,
          takeSlots: (wanted) => this.bank.lease(member, wanted),
        }),
        giveBackSlots: () => member.link.call('giveBackSlots'),
        // Unlike `exit`, `close` also comes for a process that could not be started.
        exited: new Promise((exited) => worker.process.on('close', exited)),
        loadout: undefined,
        listening: false,
        applying: undefined,
        reporting: undefined,
        usage: undefined,
      };
      this.members.add(member);
      this.bank.join(member);
      worker.on('error', ignore);
      if (worker.process.stderr)
        createInterface(worker.process.stderr).on('line', (line) =>
          this.surroundings.warn(`worker: ${line}`),
        );
      void member.exited.then(() => {
        reject(new Error('a worker ended as it started'));
        const lived = performance.now() - startedAt;
        this.replace(
          member,
          target,
          lived > RESTART.steadyMs
            ? 0
            : Math.min(RESTART.longestPauseMs, 2 * pauseMs || RESTART.firstPauseMs),
        );
      });
    });
  }

  private replace(member: Member, target: ListenTarget, pauseMs: number): void {
    const { id, process: child } = member.worker;
    this.members.delete(member);
    this.bank.leave(member);
    this.statistics.processEnded(id);
    this.droppedByTheDead += member.usage?.droppedLogLines ?? 0;
    if (this.state === 'closing' || (this.state === 'starting' && !member.listening)) return;
    this.surroundings.warn(
      `warning: worker ${child.pid ?? id} ended (${child.signalCode ?? `code ${child.exitCode ?? 0}`}); starting another in ${pauseMs}ms`,
    );
    setTimeout(() => {
      if (this.state !== 'closing')
        this.startWorker(target, pauseMs).catch((error: unknown) =>
          this.warnOnce(`warning: a new worker failed: ${describeError(error)}`),
        );
    }, pauseMs);
  }
}
