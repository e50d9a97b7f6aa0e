import { createDialContext } from '../connectors/connector.js';
import type { HealthChecks } from '../connectors/pools/health-checks.js';
import type { Health } from '../connectors/pools/member.js';
import { Destination } from '../net/destination.js';
import type { ListenerTable } from '../net/listener-table.js';
import type { MemberList } from './list-members.js';
import { Upstreams, type UpstreamSettings, type UpstreamWatcher } from './upstreams.js';

const DEFAULT_CHECK_EVERY_MS = 30_000;

export interface UpstreamConfig {
  readonly settings: UpstreamSettings;
  readonly proxyLists: readonly MemberList[];
  /** How often the upstreams were read anew, as each reload does. */
  readonly reloads: number;
}

/** What one process tells another about a member of a pool. */
export type MemberResult = readonly [pool: string, id: string, health: Health];
/** Checks are made in the main process and go to the workers. What their clients met comes back, to be shown. */
export type ResultKind = 'lastCheck' | 'lastUse';

/**
 * The upstreams in force in this process. Only a reload replaces them: a refreshed list or an edit on the
 * page leaves what the pools remember, the SSH connections and the health checks as they are.
 */
export class LiveUpstreams {
  private upstreams: Upstreams;
  private reloads: number;
  private checking: { own: ListenerTable; onResult: () => void } | undefined;
  private readonly checks = new Map<string, HealthChecks>();

  constructor(
    config: UpstreamConfig,
    private readonly watcher?: UpstreamWatcher,
  ) {
    this.upstreams = this.build(config);
    this.reloads = config.reloads;
  }

  get current(): Upstreams {
    return this.upstreams;
  }

  private get hasChecks(): boolean {
    return [...this.upstreams.table.values()].some(({ check }) => check !== undefined);
  }

  apply(config: UpstreamConfig): void {
    if (config.reloads === this.reloads) return this.upstreams.setLists(config.proxyLists);
    const before = this.upstreams;
    this.upstreams = this.build(config, before);
    this.reloads = config.reloads;
    before.close();
    void this.restartChecks();
  }

  /** For the main process alone, once it listens. */
  startChecks(own: ListenerTable, onResult: () => void): void {
    this.checking = { own, onResult };
    void this.restartChecks();
  }

  close(): void {
    this.checking = undefined;
    void this.restartChecks();
    this.upstreams.close();
  }

  /** Resolves when the pools have the members of their lists. */
  async loaded(): Promise<void> {
    const loading = [...this.upstreams.pools.values()].flatMap((pool) => pool.loading ?? []);
    if (loading.length > 0) await Promise.all(loading).then(() => this.loaded());
  }

  /** Those from `since` on, by `timestamp`. */
  results(kind: ResultKind, since: number): MemberResult[] {
    const results: MemberResult[] = [];
    for (const [name, { members }] of this.upstreams.pools) {
      for (const { id, [kind]: health } of members)
        if (health && health.at >= since) results.push([name, id, health]);
    }
    return results;
  }

  note(kind: ResultKind, results: readonly MemberResult[]): void {
    for (const [name, id, health] of results) {
      const pool = this.upstreams.pools.get(name);
      const member = pool?.member(id);
      if (!pool || !member) continue;
      if (kind === 'lastCheck') pool.noteCheck(member, health);
      else if (health.at >= (member.lastUse?.at ?? 0)) pool.noteUse(member, health);
    }
  }

  private build({ settings, proxyLists }: UpstreamConfig, earlier?: Upstreams): Upstreams {
    return new Upstreams(settings, proxyLists, { keepsConnections: true, watcher: this.watcher }, earlier);
  }

  private async restartChecks(): Promise<void> {
    const { upstreams, checking } = this;
    for (const [name, checks] of this.checks) {
      if (checking && upstreams.table.get(name)?.check !== undefined) continue;
      checks.stop();
      this.checks.delete(name);
    }
    if (!checking || !this.hasChecks) return;
    const { HealthChecks } = await import('../connectors/pools/health-checks.js');
    if (upstreams !== this.upstreams || checking !== this.checking) return;
    for (const [name, pool] of upstreams.pools) {
      const {
        check,
        'check-every': everyMs = DEFAULT_CHECK_EVERY_MS,
        timeout,
      } = upstreams.table.get(name) ?? {};
      if (check === undefined) continue;
      const options = {
        destination: Destination.parse(check),
        everyMs,
        timeoutMs: timeout ?? upstreams.settings['connect-timeout'],
        context: createDialContext({ own: checking.own }),
        onResult: checking.onResult,
      };
      const running = this.checks.get(name);
      if (running) running.moveTo(pool, options);
      else this.checks.set(name, new HealthChecks(pool, options));
    }
  }
}
