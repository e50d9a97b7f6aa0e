/** What the start and `check` say about a config. A new line needs its first words in log/log-reader.ts. */
import type { PageValues } from '../config/edits.js';
import { reportOnlyExceptions } from '../config/profile-warnings.js';
import { clockOf } from '../config/timezone.js';
import { describeServer } from '../dns/server-address.js';
import { describeLimits, limitsOf } from '../limits/limits.js';
import { describeList } from '../lists/list-summary.js';
import { describeProxyList } from '../lists/proxy-list.js';
import { countBlocked } from '../rules/count-blocked.js';
import { countAllowed } from '../rules/host-list.js';
import type { List } from '../rules/list-parser.js';
import { parsePatterns } from '../rules/pattern.js';
import type { LoadedConfig } from './load-config.js';
import { listsOf } from '../routing/build-router.js';
import { defaultUpstream, describeUpstream, upstreamTable, usesUpstream } from '../routing/upstream-table.js';

/** @param detailsOf Gives lines to go under a list's own. */
export function summaryLines(
  { settings, lists, proxyLists, users, invited, certificate, allowedHosts }: LoadedConfig,
  detailsOf: (list: List) => string[] = () => [],
): string[] {
  const { routes, udp, block } = settings;
  const blocked = countBlocked(
    block.flatMap(parsePatterns),
    listsOf(settings, lists).filter(({ kind }) => kind !== 'allow-list'),
  );
  const limits = describeLimits(limitsOf(settings));
  const clock = clockOf(settings);
  const ofFlags = upstreamTable(settings).get(defaultUpstream(settings));
  return [
    ofFlags && `Forwarding via: ${describeUpstream(ofFlags)}`,
    ...proxyLists.map(describeProxyList),
    blocked > 0 && `Blocking a total of ${blocked} destination(s)`,
    ...lists.flatMap((list) => [describeList(list), ...detailsOf(list)]),
    allowedHosts &&
      `Allowing only the ${countAllowed(allowedHosts)} host(s) in ${settings['allow-only'] ?? ''}`,
    settings['safe-search'] && 'Safe search is on for everyone',
    settings['check-sni'] && 'Checking the server name in TLS hellos',
    settings['report-only'] &&
      'Report only: with --report-only, what the rules would block is logged and let through',
    ...reportOnlyExceptions(settings).map((text) => `Report only: ${text}`),
    routes.length > 0 && `Routing by ${routes.length} route(s)`,
    settings.hosts.size > 0 && `Knowing ${settings.hosts.size} name(s) from [hosts]`,
    ...settings['local-dns'].map(({ domain, server }) => `Asking ${describeServer(server)} about ${domain}`),
    settings.profiles.length > 0 && `Applying ${settings.profiles.length} profile(s)`,
    limits.length > 0 && `Limits for each person: ${limits.join(', ')}`,
    settings['shared-limits'] &&
      `Sharing limits with other machines; quotas renew by the store's clock, in ${settings.timezone ?? 'UTC'}`,
    clock && `The local time is ${clock.describe(Date.now())}`,
    users && `Users file ${settings.users ?? ''}: ${users.size} user(s)`,
    settings['login-url'] !== undefined && 'Asking the service in --login-url about logins',
    settings.sessions && 'Taking NAME-session-XYZ for NAME',
    invited && `Invitations: ${invited.logins.size} accepted, ${invited.awaited.size} open`,
    certificate?.clientAuthorities &&
      `Client certificates from ${settings['tls-client-ca'] ?? ''} count as logins`,
    settings['block-private'] && 'Blocking all addresses that are not globally reachable',
    certificate &&
      (settings['require-tls']
        ? 'TLS (https://) is required of other hosts'
        : 'TLS (https://) is accepted too'),
    udp &&
      usesUpstream(settings) &&
      'UDP to destinations whose route is an upstream is dropped, unless that is one SOCKS5 hop or a pool of those',
  ].filter((line) => typeof line === 'string');
}

export function editLines({ 'page-rules': rules, 'paused-until': pausedUntil }: PageValues): string[] {
  return [
    rules.length > 0 && `${rules.length} rule(s) from the status page are in force`,
    pausedUntil !== undefined && `The block lists are paused until ${new Date(pausedUntil).toISOString()}`,
  ].filter((line) => typeof line === 'string');
}
