import type { Resolver } from '../dns/resolver.js';
import { ADMIN, type ListenerPort, NAME_SERVER, portOf } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { buildRouter, type RuleConfig } from './build-router.js';
import type { UpstreamConfig } from './live-upstreams.js';
import type { Router } from './router.js';
import { Upstreams } from './upstreams.js';

/** A proxy as the tools see it. */
export interface ProxyModel {
  readonly router: Router;
  readonly upstreams: Upstreams;
  readonly listeners: ListenerTable;
  /** If a login with this name is known to fail, says why. */
  readonly describeUnknownUser: (name: string) => string | undefined;
  /** Whether the login service may put this user into groups. */
  readonly mayHaveGroups?: (name: string) => boolean;
  /** With it, a name is looked up also where no rule needs that, so a filtering DNS server and the guards show too. */
  readonly lookUpEvery?: Resolver;
}

/** @param enforces Whether the router ignores `--report-only`. That key in a profile holds either way. */
export function modelOf(
  config: RuleConfig & Omit<UpstreamConfig, 'reloads'>,
  listeners: ListenerTable,
  describeUnknownUser: ProxyModel['describeUnknownUser'] = () => undefined,
  enforces = true,
): ProxyModel {
  const upstreams = new Upstreams(config.settings, config.proxyLists);
  const enforcing = { ...config, settings: { ...config.settings, 'report-only': false } };
  return {
    router: buildRouter(enforces ? enforcing : config, upstreams, listeners),
    upstreams,
    listeners,
    describeUnknownUser,
  };
}

/** For a model that enforces the rules of every profile. */
export function enforcingProfiles<T extends RuleConfig>(config: T): T {
  const profiles = config.settings.profiles.map((profile) => ({ ...profile, 'report-only': false }));
  return { ...config, settings: { ...config.settings, profiles } };
}

/** Whether whoever comes in on this port asks the name server. */
export function isNameServerPort({ listeners }: ProxyModel, port: ListenerPort | undefined): boolean {
  return port !== undefined && listeners.hasOnly(NAME_SERVER.kind, port);
}

/**
 * The ports that clients can come in on, of one kind of listener or of all.
 * Ports that only a profile names count too, as systemd or `:0` may have chosen others.
 */
export function clientPorts({ router, listeners }: ProxyModel, wanted?: string): ListenerPort[] {
  const open = listeners.all().filter(({ kind }) => (wanted ? kind === wanted : kind !== ADMIN.kind));
  const ofProfiles = (router.profiles?.ports ?? []).filter((port) => listeners.onPort(port).length === 0);
  return [...new Set([...open.map(portOf), ...ofProfiles])];
}
