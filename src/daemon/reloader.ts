import type { Key } from '../config/definitions.js';
import { describeAccess } from '../config/groups/access.js';
import { reconcile } from '../config/reconcile.js';
import { type CommandLine, readSettings } from '../config/settings.js';
import { keepReplacedLists } from '../lists/awaited-lists.js';
import { isFromUrl } from '../lists/list-source.js';
import { describeList, listWarnings } from '../lists/list-summary.js';
import { describeProxyList, proxyListWarnings } from '../lists/proxy-list.js';
import type { Log } from '../log/log.js';
import { warn } from '../log/terminal.js';
import { describeError } from '../net/proxy-error.js';
import { withKnownAuthorities } from '../certificates/certificate.js';
import type { ListRefresher } from '../lists/list-refresher.js';
import type { LiveConfig } from './live-config.js';
import { loadConfig } from './load-config.js';
import { settledWithin } from '../net/settled-within.js';
import { configWarnings } from './warnings.js';

/** How long the log line that reports a reload waits for lists from URLs. */
const FETCH_WAIT_MS = 5000;

export interface ReloadResult {
  readonly needRestart: readonly Key[];
}

/** Reads the settings and their files again. Lists from URLs come afterwards, so a slow server delays no new password. */
export class Reloader {
  /** A reload that has not begun to read. It serves all who ask until then. */
  private queued: Promise<ReloadResult> | undefined;

  constructor(
    private readonly commandLine: CommandLine,
    private readonly config: LiveConfig,
    private readonly lists: ListRefresher,
    private readonly log: Log,
  ) {}

  /** Resolves when the new settings are in force. If it rejects, the old ones stay. Either way, it logs the outcome. */
  reload(): Promise<ReloadResult> {
    return (this.queued ??= this.run().catch((error: unknown) => {
      warn(`reload failed, so the old settings stay: ${describeError(error)}`);
      throw error;
    }));
  }

  private async run(): Promise<ReloadResult> {
    let needRestart: readonly Key[] = [];
    let isMoving = false as boolean;
    await this.config.update(async (running) => {
      this.queued = undefined;
      const wanted = await readSettings(this.commandLine);
      const { settings, waiting, admitsUser } = reconcile(running.settings, wanted, running.users);
      needRestart = waiting;
      isMoving = admitsUser !== undefined;
      const config = await loadConfig(settings, 'offline', running, (source, context) =>
        this.lists.loadForReload(source, context),
      );
      const { users, lists } = config;
      return {
        ...config,
        users: users && admitsUser ? new Map([...users].filter(([user]) => admitsUser(user))) : users,
        certificate: isMoving
          ? withKnownAuthorities(config.certificate, running.certificate)
          : config.certificate,
        lists: keepReplacedLists(running.lists, lists),
      };
    });
    const { current } = this.config;
    listWarnings(current.lists.filter((list) => !isFromUrl(list))).forEach(warn);
    current.proxyLists
      .filter((list) => !isFromUrl(list))
      .flatMap(proxyListWarnings)
      .forEach(warn);
    configWarnings(current).forEach(warn);
    if (needRestart.length > 0) warn(`warning: these changes need a restart: ${needRestart.join(', ')}`);
    if (isMoving || (needRestart.includes('admin') && current.settings.admin))
      warn('warning: until the restart, an address that is to move admits no new user or client');
    void settledWithin(FETCH_WAIT_MS, [this.lists.refresh()]).then(() => {
      this.log.notice('reloaded', `Reloaded the settings (${describeAccess(current.settings)})`);
      const { lists, proxyLists } = this.config.current;
      for (const line of [...lists.map(describeList), ...proxyLists.map(describeProxyList)])
        this.log.notice('notice', line);
    });
    return { needRestart };
  }
}
