import type { Usage } from '../admin/metrics.js';
import { ignore } from '../net/ignore.js';
import { type Endpoint, OwnPorts } from '../net/this-machine.js';
import type { ListenTarget } from '../io/listen.js';
import { Server } from '../server/server.js';
import { localSlots, type Slots } from '../server/settings.js';
import { Recorder, type Report } from '../stats/recorder.js';
import { forEachTarget } from './listeners.js';
import type { LoadedConfig } from './load-config.js';
import { buildParts, type PartsOptions } from './server-settings.js';
import { PeopleKeeper } from './people/people-keeper.js';
import type { ProxyOptions, RunningProxy } from './data-plane.js';
import { connectionsThatFit } from '../io/resources.js';
import { LiveUpstreams } from '../routing/live-upstreams.js';
import { tuneV8 } from './v8-flags.js';

/** Serves clients in this process, which is the main process or a worker. */
export class InProcessProxy implements RunningProxy {
  private listening = false;
  private applied = Promise.resolve();

  private constructor(
    readonly server: Server,
    readonly upstreams: LiveUpstreams,
    private readonly isWorker: boolean,
    private readonly partsOptions: PartsOptions,
    readonly people: PeopleKeeper,
    private readonly recorder: Recorder | undefined,
    private readonly onReport: ProxyOptions['onReport'],
  ) {}

  /** @param sharedSlots Counts connections over all workers. Without it, this process counts its own. */
  static async create(
    config: LoadedConfig,
    { log, warn, checkLogin, admin, isWorker = false, onReport, joinLedger }: ProxyOptions,
    sharedSlots?: Slots,
  ): Promise<InProcessProxy> {
    const { 'no-log': noLog, 'max-connections': limit = connectionsThatFit() } = config.settings;
    tuneV8();
    const ownPorts = new OwnPorts();
    ownPorts.admin = admin;
    const partsOptions: PartsOptions = { ownPorts, checkLogin };
    const people = new PeopleKeeper(joinLedger);
    const upstreams = new LiveUpstreams(
      config,
      admin && ((name, problem) => recorder?.noteUpstream(name, problem)),
    );
    const parts = await buildParts(config, {
      ...partsOptions,
      upstreams: upstreams.current,
      limiter: await people.prepare(config.settings),
    });
    const server = new Server(parts.server, ownPorts, sharedSlots ?? localSlots(limit));
    people.swap(server, parts, config.settings);
    const recorder: Recorder | undefined = admin && new Recorder(server, !noLog);
    server.events.on('warning', (message) => warn(`warning: ${message}`));
    if (!noLog) log.follow(server.events);
    // At exit the kernel would close open connections with a FIN, and their transfers would look complete.
    process.on('exit', () => server.cutOff());
    return new InProcessProxy(server, upstreams, isWorker, partsOptions, people, recorder, onReport);
  }

  async listen(targets: readonly ListenTarget[]): Promise<Endpoint[]> {
    // Another worker may have opened them all, so they are guarded before the first one opens here.
    this.server.own.others = targets.slice(1).flatMap((target) => ('fd' in target ? [] : target));
    const endpoints = await forEachTarget(targets, (target) => this.server.listen(target));
    this.server.own.others = endpoints.slice(1);
    this.listening = true;
    if (!this.isWorker) this.upstreams.startChecks(this.partsOptions.ownPorts, ignore);
    return endpoints;
  }

  isAccepting(): boolean {
    return this.listening;
  }

  apply(config: LoadedConfig): Promise<void> {
    const swap = async (): Promise<void> => {
      this.upstreams.apply(config);
      const limiter = await this.people.prepare(config.settings);
      this.people.swap(
        this.server,
        await buildParts(config, { ...this.partsOptions, upstreams: this.upstreams.current, limiter }),
        config.settings,
      );
    };
    // In turn, so that an older config cannot overtake a newer one.
    return (this.applied = this.applied.then(swap, swap));
  }

  /** What has happened since the last report. */
  takeReport(): Report | undefined {
    void this.people.flush();
    return this.recorder?.take();
  }

  collectReports(): Promise<void> {
    const report = this.takeReport();
    if (report) this.onReport?.(process.pid, report);
    return Promise.resolve();
  }

  workerUsage(): Usage[] {
    return [];
  }

  async close(graceMs: number): Promise<void> {
    this.upstreams.close();
    await this.server.close(graceMs);
    await this.people.flush();
  }
}
