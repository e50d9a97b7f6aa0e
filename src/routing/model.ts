import { type ListenerPort, portOf } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { buildRouter, type RuleConfig } from './build-router.js';
import type { UpstreamConfig } from './live-upstreams.js';
import type { Router } from './router.js';
import { Upstreams } from './upstreams.js';

/** A proxy as the tools see it. Its router enforces the rules, also where the proxy only reports. */
export interface ProxyModel {
  readonly router: Router;
  readonly upstreams: Upstreams;
  readonly listeners: ListenerTable;
  /** Says whether a login with this name is known to fail. */
  readonly isUnknownUser: (name: string) => boolean;
}

export function modelOf(
  config: RuleConfig & Omit<UpstreamConfig, 'reloads'>,
  listeners: ListenerTable,
  isUnknownUser: ProxyModel['isUnknownUser'] = () => false,
): ProxyModel {
  const upstreams = new Upstreams(config.settings, config.proxyLists);
  const enforcing = { ...config, settings: { ...config.settings, 'report-only': false } };
  return { router: buildRouter(enforcing, upstreams, listeners), upstreams, listeners, isUnknownUser };
}

/** The ports that clients can come in on. The profiles' count too, as systemd or `:0` may have chosen others. */
export function clientPorts({ router, listeners }: ProxyModel): ListenerPort[] {
  return [...new Set([...listeners.forClients().map(portOf), ...(router.profiles?.ports ?? [])])];
}
