/** Warnings about a config that loads, but may not do what its author meant. */
import { deviceWarnings } from '../config/device-warnings.js';
import { hasUser, needsLogin } from '../config/groups/access.js';
import { invitationWarnings } from '../config/groups/invitations.js';
import { loginUrlWarnings } from '../config/groups/login-service.js';
import type { Settings } from '../config/layers.js';
import { looksLikeFile, slipsInProfiles } from '../config/profile-warnings.js';
import { zoneWarnings } from '../config/timezone.js';
import { parseUpstreamUrl } from '../connectors/upstream-url.js';
import { countActivatedSockets } from '../io/activated-sockets.js';
import { listWarnings, regexLimitWarnings } from '../lists/list-summary.js';
import { limitsByScope } from '../limits/limits.js';
import { proxyListWarnings } from '../lists/proxy-list.js';
import { portOf } from '../net/listener.js';
import { ListenerTable } from '../net/listener-table.js';
import { quote } from '../net/text.js';
import { hostListWarnings } from '../routing/host-list-warnings.js';
import { upstreamTable, usesSsh } from '../routing/upstream-table.js';
import { describeExpiry } from '../certificates/certificate.js';
import { listenersOf } from '../config/listener-kinds.js';
import { forwardWarnings } from './forward-warnings.js';
import { admissionWarnings } from './listener-lines.js';
import type { LoadedConfig } from './load-config.js';

function filesAsPatterns(flag: 'block' | 'allow', settings: Settings): string[] {
  return settings[flag]
    .filter((text) => looksLikeFile(text, settings.layers.file?.folder))
    .map((text) => `--${flag} takes ${text} for a host name; for a file, use --${flag}-list=${text}`);
}

function portlessHttpsUpstreams(urls: readonly string[]): string[] {
  return [...new Set(urls)]
    .map((url) => parseUpstreamUrl(url))
    .filter(({ scheme, hasPort }) => scheme === 'https' && !hasPort)
    .map(
      ({ label }) =>
        `the upstream ${label.replace(/:\d+$/, '')} has no port, so port 8080 is dialled; add :443 or :8080`,
    );
}

function profileWarnings(
  { profiles, invitations, 'login-url': loginUrl }: Settings,
  isUser: (name: string) => boolean,
): string[] {
  return profiles.flatMap(({ name, users, groups, clients, deviceAddresses, ports }) => {
    const audience = [users, groups, clients, deviceAddresses, ports].filter((list) => list !== undefined);
    if (audience.length > 0 && audience.every(({ length }) => length === 0))
      return `profile ${name} holds for nobody, as its list of people is empty`;
    const unknown = users?.filter((user) => !isUser(user)) ?? [];
    return [
      unknown.length > 0 &&
        `profile ${name} names ${unknown.map(quote).join(', ')}, which no users file${invitations ? ' or invitation' : ''} has`,
      Boolean(groups?.length) &&
        !loginUrl &&
        `profile ${name} names groups, but without --login-url nobody is in one`,
    ].filter((text) => text !== false);
  });
}

/** Such a profile never holds, so the device that it was meant for would go without its rules. */
function unservedPorts(settings: Settings): string[] {
  const served = new ListenerTable(listenersOf(settings)).forClients().map(portOf);
  // The ports are not known yet where the system or systemd chooses them.
  if (served.includes(0) || countActivatedSockets() > 0) return [];
  return settings.profiles.flatMap(({ name, ports = [] }) =>
    ports
      .filter((port) => !served.includes(port))
      .map((port) => `profile ${name} names port ${port}, which is not served; add --also-listen=:${port}`),
  );
}

export function blocksNothing({ settings, lists }: LoadedConfig): boolean {
  return (
    lists.every(({ kind }) => kind === 'allow-list') &&
    [settings, ...settings.profiles].every(
      (owner) => !owner.block?.length && owner['allow-only'] === undefined,
    ) &&
    !settings['block-private']
  );
}

/** Leaves out the warnings about single lists, which a reload gives as each list arrives. */
export function configWarnings(config: LoadedConfig): string[] {
  const { settings, lists, users, certificate, hostListRemarks } = config;
  const expiry = certificate && describeExpiry(certificate, Date.now());
  const takesCertificates = settings['tls-client-ca'] !== undefined;
  const upstreams = [...upstreamTable(settings).values()];
  return [
    settings.upstreams.size > 0 &&
      settings.routes.length === 0 &&
      'there are [upstreams] but no [[routes]], so none of them is used',
    lists.length > 0 &&
      blocksNothing(config) &&
      "nothing is blocked, so the allow list has no effect; add --block='*'",
    settings['admin-edit'] && !settings.admin && '--admin-edit has no page to work on; add --admin=:8081',
    Boolean(settings['keep-history']) &&
      !settings.admin &&
      'without --admin nothing is counted, so no history is kept; add --admin=:8081',
    users?.size === 0 &&
      !settings.listen.login &&
      !takesCertificates &&
      !settings.invitations &&
      !settings['login-url'] &&
      `${settings.users ?? ''} has no users, so nobody is admitted`,
    expiry && `the certificate in ${settings['tls-cert'] ?? ''} ${expiry}; renew it, then send SIGHUP`,
    settings['ssh-key'] !== undefined &&
      !upstreams.some(usesSsh) &&
      '--ssh-key is not used, as no upstream starts with ssh://',
    ...portlessHttpsUpstreams(upstreams.flatMap(({ proxy = [] }) => proxy)),
    ...profileWarnings(settings, (name) => takesCertificates || hasUser(config, name)),
    ...invitationWarnings(config),
    ...loginUrlWarnings(settings['login-url']),
    settings.sessions && !needsLogin(settings) && '--sessions has no effect without logins; add --users=FILE',
    settings['shared-limits'] &&
      limitsByScope(settings).size === 0 &&
      '--shared-limits has nothing to share; add --quota, --rate or --client-connections',
    ...unservedPorts(settings),
    ...admissionWarnings(settings),
    ...forwardWarnings(config),
    ...filesAsPatterns('block', settings),
    ...filesAsPatterns('allow', settings),
    ...slipsInProfiles(settings),
    ...hostListWarnings(config),
    ...deviceWarnings(settings),
    ...zoneWarnings(settings),
    ...regexLimitWarnings(lists),
    ...hostListRemarks,
  ].flatMap((text) => (text ? [`warning: ${text}`] : []));
}

export function allWarnings(config: LoadedConfig): string[] {
  return [
    ...listWarnings(config.lists),
    ...config.proxyLists.flatMap(proxyListWarnings),
    ...configWarnings(config),
  ];
}
