import type { WantedListener } from '../io/listen.js';
import { forEachListener } from '../io/open-listeners.js';
import { prepareListeners } from '../io/prepare-listeners.js';
import { connectionsThatFit, type Usage } from '../io/resources.js';
import type { Limiter } from '../limits/limiter.js';
import { limitsByScope } from '../limits/limits.js';
import type { JoinLedger } from '../limits/protocol.js';
import { revokedBetween } from '../logins/invitations.js';
import { ignore } from '../net/ignore.js';
import type { Listener } from '../net/listener.js';
import { oneAtATime } from '../net/one-at-a-time.js';
import { LiveUpstreams } from '../routing/live-upstreams.js';
import type { HoursTimer } from '../server/hours-timer.js';
import type { Check } from '../server/recheck.js';
import { MAX_TURNED_AWAY, Server } from '../server/server.js';
import { localSlots, type ServerSettings, type Slots } from '../server/settings.js';
import { Recorder, type Report } from '../stats/recorder.js';
import type { ControlPlane, DataPlane } from './data-plane.js';
import { datagramHandlerFor, handlerFor } from '../config/listener-kinds.js';
import type { LoadedConfig } from './load-config.js';
import { serverSettings } from './server-settings.js';
import { tuneV8 } from './v8-flags.js';

/** In a worker, the functions are calls to the main process. */
export interface ServingOptions extends Pick<
  ControlPlane,
  'log' | 'warn' | 'listeners' | 'checkLogin' | 'invitations'
> {
  /** Called only once the settings have limits. */
  readonly joinLedger: JoinLedger;
  /** Counts connections over all workers. Without it, this process counts its own. */
  readonly slots?: Slots | undefined;
  /** Only the main process has them. A worker is asked for its reports. */
  readonly statistics?: ControlPlane['statistics'];
}

/** Serves clients in this process, which is the main process or a worker. */
export class ServingProcess implements DataPlane {
  readonly upstreams: LiveUpstreams;
  // `create` sets it, since its settings take a moment.
  server!: Server;
  private recorder: Recorder | undefined;
  private limiter: Limiter | undefined;
  private hours: HoursTimer | undefined;
  private listening = false;
  private readonly inTurn = oneAtATime();

  private constructor(
    private config: LoadedConfig,
    private readonly options: ServingOptions,
  ) {
    const note = (name: string, problem: string | undefined): void =>
      this.recorder?.noteUpstream(name, problem);
    this.upstreams = new LiveUpstreams(config, config.settings.admin && note);
  }

  static async create(config: LoadedConfig, options: ServingOptions): Promise<ServingProcess> {
    const {
      admin,
      'no-log': noLog,
      'max-connections': limit = connectionsThatFit(MAX_TURNED_AWAY),
    } = config.settings;
    tuneV8();
    const serving = new ServingProcess(config, options);
    const settings = await serving.settingsFor(config);
    const server = (serving.server = new Server(
      settings,
      options.listeners,
      options.slots ?? localSlots(limit),
    ));
    await serving.putInForce(settings, config);
    serving.recorder = admin && new Recorder(server, !noLog);
    server.events.on('warning', (message) => options.warn(`warning: ${message}`));
    if (!noLog) options.log.follow(server.events);
    // At exit the kernel would close open connections with a FIN, and their transfers would look complete.
    process.on('exit', () => server.cutOff());
    return serving;
  }

  async listen(wanted: readonly WantedListener[]): Promise<void> {
    const hasUdp = wanted.some(({ transport }) => transport === 'udp');
    await this.open(hasUdp ? await prepareListeners(wanted) : wanted);
    this.upstreams.startChecks(this.options.listeners, ignore);
  }

  /** A worker's part of `listen`. The main process does the rest. */
  async open(wanted: readonly WantedListener[]): Promise<Listener[]> {
    const { listeners } = this.options;
    // Another worker may have opened them all, so they are guarded before the first one opens here.
    const expected = wanted.flatMap(({ endpoint, ...traits }) =>
      'fd' in endpoint ? [] : { ...traits, endpoint },
    );
    for (const listener of expected) listeners.add(listener);
    const opened = await forEachListener(wanted, async (each) =>
      each.transport === 'udp'
        ? this.server.listenForDatagrams(each, await datagramHandlerFor(each))
        : this.server.listen(each, await handlerFor(each)),
    );
    for (const listener of expected) listeners.delete(listener);
    this.listening = true;
    return opened;
  }

  isAccepting(): boolean {
    return this.listening;
  }

  apply(config: LoadedConfig): Promise<void> {
    // In turn, so that an older config cannot overtake a newer one.
    return this.inTurn(async () => {
      this.upstreams.apply(config);
      await this.putInForce(await this.settingsFor(config), config);
    });
  }

  /** What has happened since the last report. It brings the ledger up to date too. */
  takeReport(): Report | undefined {
    this.limiter?.flush().catch(ignore);
    return this.recorder?.take();
  }

  collectReports(): Promise<void> {
    const report = this.takeReport();
    if (report) this.options.statistics?.add(process.pid, report);
    return Promise.resolve();
  }

  workerUsage(): Usage[] {
    return [];
  }

  enterLameDuck(): void {
    this.server.isLameDuck = true;
  }

  async close(graceMs: number): Promise<void> {
    this.upstreams.close();
    await this.server.close(graceMs);
    await this.limiter?.flush().catch(ignore);
  }

  private async settingsFor(config: LoadedConfig): Promise<ServerSettings> {
    const hasLimits = limitsByScope(config.settings).size > 0;
    if (hasLimits)
      this.limiter ??= new (await import('../limits/limiter.js')).Limiter(this.options.joinLedger);
    const limiter = hasLimits ? this.limiter : undefined;
    return serverSettings(config, { ...this.options, upstreams: this.upstreams.current, limiter });
  }

  /** What open tunnels must pass when this config follows the one in force. */
  private async checkFor({ settings, closings }: LoadedConfig): Promise<Check | undefined> {
    if (settings['recheck-tunnels']) return (await import('../server/recheck.js')).afterReload;
    if (closings === this.config.closings) return undefined;
    const { afterChange } = await import('../server/recheck.js');
    const { matchesNewBlock } = await import('../routing/new-blocks.js');
    const isMatched = matchesNewBlock(this.config.settings['page-rules'], settings['page-rules']);
    return afterChange(this.server.settings.router, isMatched);
  }

  /** Also for the connections that are open. */
  private async putInForce(next: ServerSettings, config: LoadedConfig): Promise<void> {
    const { server } = this;
    const { settings } = config;
    if (next.limiter || next.router.profiles)
      this.hours ??= new (await import('../server/hours-timer.js')).HoursTimer(server);
    const check = await this.checkFor(config);
    const revoked = revokedBetween(this.config.invited, config.invited);
    const recheck =
      this.hours || check || revoked.size > 0 ? await import('../server/recheck.js') : undefined;
    // A turn of the hours that is due must not get lost in the change.
    this.hours?.lookAtClock();
    server.settings = next;
    this.config = config;
    this.limiter?.configure(limitsByScope(settings), settings['shared-limits'] !== undefined);
    // A new password closes nothing, as the answer that carries it may be in one of that person's tunnels.
    if (revoked.size > 0) recheck?.closeAllOf(server.connections, revoked);
    recheck?.recheckAll(server.connections, check);
    this.hours?.restart();
  }
}
