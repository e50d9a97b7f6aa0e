/** What the admin listener tells about the daemon, beside its statistics. */
import { resolve } from 'node:path';
import type { Usage } from './metrics.js';
import { describeAccess, needsLogin } from '../config/groups/access.js';
import { historyMs } from '../config/groups/reporting.js';
import type { Ledger } from '../limits/ledger.js';
import type { Log } from '../log/log.js';
import type { Endpoint } from '../net/this-machine.js';
import { Profiles } from '../rules/profiles.js';
import type { Statistics } from '../stats/statistics.js';
import type { Setup } from '../stats/status.js';
import type { LiveConfig } from '../daemon/live-config.js';
import type { LoadedConfig } from '../daemon/load-config.js';
import { addressForOtherHosts } from '../net/network-address.js';
import type { RunningProxy } from '../daemon/data-plane.js';
import type { ReloadResult } from '../daemon/reloader.js';
import { usageOfThisProcess } from '../io/resources.js';
import { NO_EDITS } from '../config/edits-file.js';
import { describeUpstreams, upstreamTable } from '../routing/upstream-table.js';
import { poolStatus } from './member-status.js';
import { peopleStatus } from './people-status.js';

/** What the admin listener sees of the daemon. */
export interface DaemonView {
  readonly state: Setup['state'];
  readonly config: LiveConfig;
  readonly endpoint: Endpoint | undefined;
  readonly otherEndpoints: readonly Endpoint[];
  readonly proxy: RunningProxy | undefined;
  readonly statistics: Statistics;
  readonly ledger: Ledger | undefined;
  readonly log: Log;
  reload(): Promise<ReloadResult>;
}

export function profileNames({ settings }: LoadedConfig): string[] {
  return settings.profiles.map(({ name }) => name);
}

function peopleOf({ config, statistics, ledger, endpoint }: DaemonView): Setup['people'] {
  const { profiles, timezone, 'no-log': noLog } = config.current.settings;
  if (noLog || (profiles.length === 0 && !ledger)) return [];
  const port = endpoint && 'port' in endpoint ? endpoint.port : undefined;
  return peopleStatus(statistics.devices.list(), new Profiles(profiles, timezone), port, ledger);
}

export function setupOf(daemon: DaemonView): Setup {
  const { config, state, endpoint, proxy } = daemon;
  const { settings, lists, proxyLists, certificate, edits = NO_EDITS } = config.current;
  return {
    version: LEPROXY_VERSION,
    startedAt: Math.round(performance.timeOrigin),
    state,
    listen: endpoint && 'path' in endpoint ? { path: resolve(endpoint.path) } : (endpoint ?? null),
    access: describeAccess(settings),
    needsLogin: needsLogin(settings),
    tls: settings['require-tls'] ? 'required' : certificate ? 'offered' : 'off',
    certificateName: certificate?.name ?? null,
    reportOnly: settings['report-only'],
    keepsHistory: !settings['no-log'],
    historyMs: historyMs(settings),
    editable: settings['admin-edit'],
    edits,
    profiles: profileNames(config.current),
    people: peopleOf(daemon),
    networkAddress: addressForOtherHosts(settings, endpoint) ?? null,
    workers: settings.workers,
    lists: [
      ...lists,
      ...proxyLists.map((list) => ({ ...list, kind: 'proxy-list' as const, entries: list.members.length })),
    ].map(({ source, kind, entries, skipped, loadedAt, problem }) => ({
      source,
      kind,
      entries,
      skipped,
      loadedAt,
      problem: problem ?? null,
    })),
    upstreams: describeUpstreams(upstreamTable(settings)).map((upstream) => {
      const pool = proxy?.upstreams.current.pools.get(upstream.name);
      return { ...upstream, ...(pool && poolStatus(pool, !settings['no-log'])) };
    }),
  };
}

export function usageOf({ proxy, log }: DaemonView): Usage {
  const add = (sum: Usage, more: Usage): Usage => ({
    memoryBytes: sum.memoryBytes + more.memoryBytes,
    descriptors: sum.descriptors === undefined ? undefined : sum.descriptors + (more.descriptors ?? 0),
    droppedLogLines: sum.droppedLogLines + more.droppedLogLines,
  });
  return (proxy?.workerUsage() ?? []).reduce(add, usageOfThisProcess(log.sink.dropped));
}
