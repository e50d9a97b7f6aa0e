/** Where devices find the proxy. */
import { type Endpoint, PROXY } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { addressForOtherHosts } from './groups/access.js';
import type { Settings } from './layers.js';

export interface ProxyAddress {
  readonly endpoint: Endpoint;
  /** Where other hosts find it. None if they are not admitted. */
  readonly networkAddress: string | undefined;
}

/** That of `listen`, and then those of `also-listen`. No device can use the port of a command behind `run`. */
export function proxyAddresses(listeners: ListenerTable, settings: Settings): ProxyAddress[] {
  return listeners
    .all()
    .filter(({ kind, hasLocalClients }) => kind === PROXY.kind && hasLocalClients)
    .map(({ endpoint }) => ({ endpoint, networkAddress: addressForOtherHosts(settings, endpoint) }));
}

/** The first that other hosts can use. */
export function sharedProxyAddress(listeners: ListenerTable, settings: Settings): ProxyAddress | undefined {
  return proxyAddresses(listeners, settings).find(({ networkAddress }) => networkAddress !== undefined);
}
