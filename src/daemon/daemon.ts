import { historyMs, usesPageRules } from '../config/groups/reporting.js';
import type { CommandLine } from '../config/settings.js';
import type { Ledger } from '../limits/ledger.js';
import type { Log } from '../log/log.js';
import { FLUSH_TIMEOUT_MS, warn } from '../log/terminal.js';
import type { Endpoint } from '../net/this-machine.js';
import type { ListenTarget } from '../io/listen.js';
import { Statistics } from '../stats/statistics.js';
import type { Setup } from '../stats/status.js';
import { InProcessProxy } from './serving-process.js';
import { ListRefresher } from '../lists/list-refresher.js';
import { forEachTarget, openListeners } from './listeners.js';
import { LiveConfig } from './live-config.js';
import type { LoadedConfig } from './load-config.js';
import { LoginChecker } from '../logins/login-checker.js';
import type { QuotaStore } from '../limits/quota-store.js';
import { limitsByScope } from './people/profiles.js';
import type { ProxyOptions, RunningProxy } from './data-plane.js';
import { Reloader, type ReloadResult } from './reloader.js';
import type { EditStore } from '../admin/edit-store.js';
import type { HistoryStore } from '../stats/history-store.js';
import type { StateFolder } from '../state/state-folder.js';

async function createProxy(config: LoadedConfig, options: ProxyOptions): Promise<RunningProxy> {
  if (config.settings.workers === 1) return InProcessProxy.create(config, options);
  const { WorkerPool } = await import('../workers/supervisor.js');
  return new WorkerPool(config, options);
}

/** The main process. It holds what outlasts a reload, and leaves signals and start-up lines to its caller. */
export class Daemon {
  state: Setup['state'] = 'starting';
  endpoint: Endpoint | undefined;
  otherEndpoints: readonly Endpoint[] = [];
  adminEndpoint: Endpoint | undefined;
  proxy: RunningProxy | undefined;
  readonly config: LiveConfig;
  readonly statistics = new Statistics();
  private readonly logins = new LoginChecker();
  private readonly lists: ListRefresher;
  private readonly reloader: Reloader;
  private folder: Promise<StateFolder> | undefined;
  private limits: QuotaStore | undefined;
  private history: HistoryStore | undefined;

  constructor(
    commandLine: CommandLine,
    config: LoadedConfig,
    readonly log: Log,
    /** If not, quotas are counted in memory only. */
    private readonly savesQuotas = true,
  ) {
    this.config = new LiveConfig(
      config,
      (next) => this.apply(next),
      (next) => this.prepareLimits(next),
    );
    this.lists = new ListRefresher(this.config);
    this.reloader = new Reloader(commandLine, this.config, this.lists, log);
  }

  /** None until the settings have a limit. */
  get ledger(): Ledger | undefined {
    return this.limits?.ledger;
  }

  async start(...targets: ListenTarget[]): Promise<Endpoint> {
    await this.prepareLimits(this.config.current);
    const edits = usesPageRules(this.config.current.settings) ? await this.openEdits() : undefined;
    const config = this.config.current;
    const { listen, admin } = config.settings;
    this.logins.setAccounts(listen.login, config.users);

    // The admin port opens first, so that the guard on it holds from the first client on.
    if (admin) {
      const history = await this.openHistory();
      const { startAdmin } = await import('../admin/start.js');
      [this.adminEndpoint] = await openListeners([admin.endpoint], () =>
        forEachTarget([admin.endpoint], () => startAdmin(this, admin.endpoint, history, edits)),
      );
    }
    const proxy = await createProxy(config, {
      log: this.log,
      warn,
      checkLogin: this.logins.check,
      joinLedger: (holder) => {
        if (!this.ledger) throw new Error('there are no limits');
        return this.ledger.callsFor(holder);
      },
      leaveLedger: (holder) => this.ledger?.leave(holder),
      admin: this.adminEndpoint,
      onReport: (pid, report) => this.statistics.add(pid, report),
      onWorkerExit: (pid) => this.statistics.processEnded(pid),
    });
    this.proxy = proxy;
    // The admin port is open already, so a change may have come meanwhile.
    if (this.config.current !== config) await proxy.apply(this.config.current);
    [this.endpoint, ...this.otherEndpoints] = await openListeners(targets, () => proxy.listen(targets));
    if (!this.endpoint) throw new TypeError('there is no address to listen on');
    this.state = 'running';
    this.lists.schedule();
    return this.endpoint;
  }

  reload(): Promise<ReloadResult> {
    return this.reloader.reload();
  }

  /** The same one for all who ask. It touches the disk only when it is opened or written to. */
  stateFolder(): Promise<StateFolder> {
    const path = this.config.current.settings['state-dir'];
    return (this.folder ??= import('../state/state-folder.js').then(
      ({ StateFolder }) => new StateFolder(path, warn),
    ));
  }

  /** Waits for open transfers, up to `--shutdown-timeout`. */
  async stop(): Promise<void> {
    this.state = 'stopping';
    // Workers can report only before they are closed. This process also counts what drains.
    if (this.history) await this.proxy?.collectReports();
    const saved = this.history?.save();
    await this.proxy?.close(this.config.current.settings['shutdown-timeout']);
    if (this.history) await Promise.all([saved, this.proxy?.collectReports()]);
    await Promise.all([this.history?.close(), this.limits?.close()]);
    await this.log.sink.flush(FLUSH_TIMEOUT_MS);
  }

  private async openEdits(): Promise<EditStore> {
    const [{ EditStore }, folder] = await Promise.all([import('../admin/edit-store.js'), this.stateFolder()]);
    if (this.config.current.settings['admin-edit']) await folder.open();
    return EditStore.open(folder, (edits) => this.config.update((config) => ({ ...config, edits })));
  }

  private async openHistory(): Promise<HistoryStore> {
    const { settings } = this.config.current;
    const { HistoryStore } = await import('../stats/history-store.js');
    this.history = await HistoryStore.open(await this.stateFolder(), {
      keepMs: historyMs(settings),
      showsNames: !settings['no-log'],
      timezone: settings.timezone,
      warn,
    });
    this.statistics.history = this.history.history;
    return this.history;
  }

  private async prepareLimits({ settings }: LoadedConfig): Promise<void> {
    const limits = limitsByScope(settings);
    if (limits.size > 0) this.limits ??= new (await import('../limits/quota-store.js')).QuotaStore();
    const stateFolder = this.savesQuotas ? (): Promise<StateFolder> => this.stateFolder() : undefined;
    await this.limits?.configure(limits, settings.timezone, stateFolder);
  }

  private async apply(config: LoadedConfig): Promise<void> {
    // Logins change first, or the proxy would fill its new login cache from the old users.
    this.logins.setAccounts(config.settings.listen.login, config.users);
    await this.proxy?.apply(config);
  }
}
