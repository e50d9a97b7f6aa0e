/** What the admin listener tells about the daemon, beside its statistics. */
import { resolve } from 'node:path';
import { editsOf } from '../config/edits.js';
import { describeAccess, needsLogin } from '../config/groups/access.js';
import { historyMs } from '../config/groups/reporting.js';
import { nameServerAddresses } from '../config/name-server-addresses.js';
import { sharedProxyAddress } from '../config/proxy-addresses.js';
import { clockOf } from '../config/timezone.js';
import { type Usage, usageOfThisProcess } from '../io/resources.js';
import { portOf } from '../net/listener.js';
import { describeUpstreams, upstreamTable } from '../routing/upstream-table.js';
import type { Setup } from '../stats/status.js';
import type { ConfigView, DaemonView } from './daemon-view.js';
import { namedDevices } from './device-routes.js';
import { healthOf } from './member-status.js';
import { peopleStatus } from './people-status.js';
import { profileNames } from './profile-status.js';

function timezoneOf({ settings }: ConfigView): Setup['timezone'] {
  const [clock, now] = [clockOf(settings), Date.now()];
  return clock ? { name: clock.zone, offsetMs: clock.toLocal(now) - now } : null;
}

export function setupOf(daemon: DaemonView): Setup {
  const { config, state, listeners, dataPlane } = daemon;
  const lender = daemon.ledger?.lender;
  const proxy = listeners.firstProxy();
  // No device can use the port of a command behind `run`.
  const isForCommand = proxy?.hasLocalClients === false;
  const endpoint = isForCommand ? undefined : proxy?.endpoint;
  const { settings, lists, proxyLists, certificate } = config.current;
  return {
    version: LEPROXY_VERSION,
    startedAt: Math.round(performance.timeOrigin),
    state,
    listen: endpoint && 'path' in endpoint ? { path: resolve(endpoint.path) } : (endpoint ?? null),
    listeners: listeners.forClients().map(portOf),
    nameServers: nameServerAddresses(listeners, settings),
    access: isForCommand ? 'for one command' : describeAccess(settings),
    needsLogin: needsLogin(settings),
    hasLoginService: settings['login-url'] !== undefined,
    invitations: settings.invitations,
    tls: settings['require-tls'] ? 'required' : certificate ? 'offered' : 'off',
    certificateName: certificate?.name ?? null,
    certificateExpiresAt: certificate?.expiresAt ?? null,
    reportOnly: settings['report-only'],
    sharedLimits: lender && (lender.problem === undefined ? 'up' : 'down'),
    keepsHistory: !settings['no-log'],
    historyMs: historyMs(settings),
    timezone: timezoneOf(config.current),
    editable: settings['admin-edit'],
    edits: editsOf(settings),
    profiles: profileNames(settings),
    people: peopleStatus(daemon),
    namedDevices: namedDevices(settings),
    networkAddress: sharedProxyAddress(listeners, settings)?.networkAddress ?? null,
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
    upstreams: describeUpstreams(upstreamTable(settings)).map((upstream) => ({
      ...upstream,
      ...(dataPlane && healthOf(upstream.name, dataPlane.upstreams.current, !settings['no-log'])),
    })),
  };
}

export function usageOf({ dataPlane, log }: DaemonView): Usage {
  const add = (sum: Usage, more: Usage): Usage => ({
    memoryBytes: sum.memoryBytes + more.memoryBytes,
    descriptors: sum.descriptors === undefined ? undefined : sum.descriptors + (more.descriptors ?? 0),
    droppedLogLines: sum.droppedLogLines + more.droppedLogLines,
  });
  return (dataPlane?.workerUsage() ?? []).reduce(add, usageOfThisProcess(log.sink.dropped));
}
