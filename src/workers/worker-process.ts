import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Usage } from '../admin/metrics.js';
import { timestamp } from '../connectors/pools/member.js';
import type { LeaseHolder, LeaseReport } from '../limits/protocol.js';
import { ignore } from '../net/ignore.js';
import type { Endpoint } from '../net/this-machine.js';
import type { ListenTarget } from '../io/listen.js';
import type { Report } from '../stats/recorder.js';
import type { LoadedConfig } from '../daemon/load-config.js';
import type { LiveUpstreams } from '../routing/live-upstreams.js';
import type { MainCalls, WorkerCalls } from '../daemon/worker-calls.js';
import { createUpdate } from '../daemon/config-update.js';
import { EarlyExitError } from './exit.js';
import { type Handlers, Rpc } from './rpc.js';
import type { SlotHolder } from '../server/shared-slots.js';

/** Results of health checks that come this soon after others go in one call. */
const CHECKS_BATCH_MS = 100;

/** One worker, as the main process sees it. */
export class WorkerProcess implements SlotHolder, LeaseHolder {
  readonly rpc: Rpc<WorkerCalls, MainCalls>;
  readonly exited: Promise<unknown>;
  readonly startedAt = performance.now();
  listening = false;
  /** From its last report. */
  usage: Usage | undefined;
  /** None until it is started. */
  private sentConfig: LoadedConfig | undefined;
  private newestConfig: LoadedConfig | undefined;
  private applying: Promise<void> | undefined;
  /** It has the results of the health checks up to this time. */
  private checksSentAt = 0;
  private isSendingChecks = false;
  private reporting: Promise<void> | undefined;

  constructor(
    readonly child: ChildProcess,
    handlers: Handlers<MainCalls>,
    private readonly upstreams: LiveUpstreams,
  ) {
    this.rpc = new Rpc(child, handlers);
    // Unlike `exit`, `close` also comes for a process that could not be started.
    this.exited = new Promise((resolve) => child.on('close', resolve).on('error', ignore));
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  async start(
    config: LoadedConfig,
    targets: () => Promise<readonly ListenTarget[]>,
    admin: Endpoint | undefined,
  ): Promise<Endpoint[]> {
    this.sentConfig = this.newestConfig = config;
    try {
      await this.rpc.call('start', config, admin);
      return await this.rpc.call('listen', await targets());
    } catch (error) {
      const hasCrashed = !this.child.connected;
      this.kill();
      if (!hasCrashed) throw error;
      await this.exited;
      throw new EarlyExitError(this.child);
    }
  }

  apply(config: LoadedConfig): Promise<void> {
    this.newestConfig = config;
    return (this.applying ??= this.sendNewestConfig()
      // It must not go on with old rules and users. The worker that replaces it gets the new ones.
      .catch(() => this.kill())
      .finally(() => (this.applying = undefined)));
  }

  /** A worker that is stuck is not asked twice. */
  collectReport(onReport: (report: Report) => void): Promise<void> {
    return (this.reporting ??= this.rpc
      .call('report')
      .then(({ report, members, usage }) => {
        this.upstreams.note('lastUse', members);
        this.usage = usage;
        if (report) onReport(report);
      })
      .finally(() => (this.reporting = undefined)));
  }

  /** Nothing piles up for a worker that is stuck. It gets what it has missed when it answers again. */
  async sendChecks(): Promise<void> {
    if (this.isSendingChecks || !this.listening) return;
    this.isSendingChecks = true;
    for (let results; (results = this.upstreams.results('lastCheck', this.checksSentAt)).length > 0;) {
      this.checksSentAt = timestamp();
      await this.rpc.call('noteChecks', results).catch(ignore);
      await sleep(CHECKS_BATCH_MS);
    }
    this.isSendingChecks = false;
  }

  giveBackSlots(): Promise<number> {
    return this.rpc.call('giveBackSlots');
  }

  recall(key: string): Promise<LeaseReport | undefined> {
    return this.rpc.call('recallLease', key);
  }

  close(graceMs: number): void {
    if (this.sentConfig) this.rpc.call('close', graceMs).catch(ignore);
    else this.kill();
  }

  kill(): void {
    this.child.kill('SIGKILL');
  }

  /** One at a time, so that copies do not pile up for a worker that is stuck. */
  private async sendNewestConfig(): Promise<void> {
    while (this.sentConfig && this.newestConfig && this.sentConfig !== this.newestConfig) {
      const update = createUpdate(this.sentConfig, this.newestConfig);
      this.sentConfig = this.newestConfig;
      await this.rpc.call('apply', update);
      // It has dropped any results about members that it did not have yet.
      this.checksSentAt = 0;
      void this.sendChecks();
    }
  }
}
