/** From a loaded config to the running parts. The start, a reload, a worker, `check` and `explain` all come here. */
import { needsLogin } from '../config/groups/access.js';
import { guarded } from '../routing/blocked.js';
import type { Limiter } from '../limits/limiter.js';
import { cacheLogins, type CheckLogin } from '../logins/login-cache.js';
import { type Address, parseSystemAddress } from '../net/address.js';
import type { Client } from '../net/client.js';
import { type Endpoint, OwnPorts } from '../net/this-machine.js';
import { ProxyError } from '../net/proxy-error.js';
import { anyContains } from '../net/range.js';
import type { Policy } from '../rules/policy.js';
import { Profiles } from '../rules/profiles.js';
import type { ServerSettings } from '../server/settings.js';
import { tlsSettings } from '../certificates/certificate.js';
import { hasUser, type LoadedConfig } from './load-config.js';
import { buildGuards, buildPolicy } from '../routing/build-router.js';
import { routeDatagrams } from '../routing/datagrams.js';
import { createRouting, type Routing } from '../routing/router.js';
import { Upstreams } from '../routing/upstreams.js';

export interface Parts {
  readonly policy: Policy;
  /** What traffic is held to. It is `policy`, or under `--report-only` just the guards. */
  readonly enforced: Policy;
  readonly profiles: Profiles | undefined;
  readonly routing: Routing;
  /** Says why a client that was admitted earlier would not be now, as its user or its trust is gone. */
  readonly checkUser: (client: Client) => ProxyError | undefined;
  readonly server: ServerSettings;
}

/** What outlasts a reload. Only a process that serves clients has more than its ports. */
export interface PartsOptions {
  readonly ownPorts: OwnPorts;
  readonly checkLogin?: CheckLogin;
  /** Those of this config, with what they remember and keep open. */
  readonly upstreams?: Upstreams;
  /** Only while the settings have limits. */
  readonly limiter?: Limiter | undefined;
}

const refuseLogin: CheckLogin = () => Promise.resolve(false);

/** For parts that answer questions about a proxy at these addresses, and serve no client. */
export function portsAt(
  proxy: Endpoint | undefined,
  admin: Endpoint | undefined,
  others: readonly Endpoint[] = [],
): OwnPorts {
  return Object.assign(new OwnPorts(), { proxy, admin, others });
}

/** Reads no file and opens no socket, so it is cheap to call again for each change. */
export async function buildParts(
  config: LoadedConfig,
  { ownPorts, checkLogin = refuseLogin, upstreams, limiter }: PartsOptions,
): Promise<Parts> {
  const { settings, proxyLists, certificate } = config;
  const policy = buildPolicy(config, ownPorts);
  const enforced = settings['report-only'] ? buildGuards(config, ownPorts) : policy;
  const profiles =
    settings.profiles.length > 0 ? new Profiles(settings.profiles, settings.timezone) : undefined;
  const routing = createRouting(settings.routes, upstreams ?? new Upstreams(settings, proxyLists));
  const loginRequired = needsLogin(settings);
  const checkUser = ({ user, address = '', certified }: Client): ProxyError | undefined => {
    const isTrusted = (peer?: Address): boolean =>
      peer !== undefined && anyContains(settings['trust-client'], peer);
    if (
      !loginRequired ||
      // A certificate is checked with its connection.
      certified ||
      (user === undefined ? isTrusted(parseSystemAddress(address)) : hasUser(config, user))
    )
      return undefined;
    return new ProxyError('blocked', 'the user is no longer admitted');
  };

  const ruleChecks =
    settings['check-sni'] || settings['report-only']
      ? (await import('./rule-checks.js')).buildRuleChecks({ policy, routing }, settings)
      : undefined;
  const server: ServerSettings = {
    connector: guarded(routing.connector, enforced),
    ...ruleChecks,
    authenticate: loginRequired ? cacheLogins(checkLogin) : undefined,
    allowUnprotected: settings['allow-unprotected'],
    allowedClients: settings['allow-client'],
    trustedClients: settings['trust-client'].length > 0 ? settings['trust-client'] : undefined,
    people: (profiles ?? limiter) && { profiles, limiter },
    balancers: settings['proxy-protocol'],
    ...(await tlsSettings(certificate)),
    http2: !settings['no-http2'],
    requireTls: settings['require-tls'],
    udp: settings.udp
      ? { route: routeDatagrams(enforced, routing, checkUser), announced: settings['udp-address'] }
      : undefined,
    bind: settings['socks-bind']
      ? (await import('../routing/bind.js')).routeBinds(enforced, routing)
      : undefined,
    connectTimeout: settings['connect-timeout'],
    handshakeTimeout: settings['handshake-timeout'],
    idleTimeout: settings['idle-timeout'],
  };
  return { policy, enforced, profiles, routing, checkUser, server };
}
