/** A forward that is open to other hosts, while a guard keeps them from its destination. */
import { listenersOf } from '../config/listener-kinds.js';
import { reject } from '../connectors/reject.js';
import { bracketed, isLoopback, LOOPBACK_4, parseSystemAddress } from '../net/address.js';
import { Destination, isLocalhost } from '../net/destination.js';
import { ListenerTable } from '../net/listener-table.js';
import { notAdmitted } from '../routing/asker.js';
import { buildRouter } from '../routing/build-router.js';
import { onlyExit } from '../routing/router.js';
import type { LoadedConfig } from './load-config.js';

function isOnlyForLocalClients(config: LoadedConfig, destination: Destination): boolean {
  const router = buildRouter(
    config,
    onlyExit(reject('nothing is dialled')),
    new ListenerTable(listenersOf(config.settings)),
  );
  const isBlocked = (local: boolean): boolean => {
    const asker = notAdmitted({ address: undefined, local, user: undefined });
    return router.decide({ asker, destination, use: 'tunnel' }).blocked !== undefined;
  };
  return isBlocked(false) && !isBlocked(true);
}

export function forwardWarnings(config: LoadedConfig): string[] {
  return config.settings.forward.flatMap(({ endpoint, destination: authority }) => {
    const bound = parseSystemAddress(endpoint.host);
    const destination = Destination.parse(authority);
    const address = isLocalhost(destination.host) ? LOOPBACK_4 : destination.address;
    if (!address || (bound && isLoopback(bound)) || !isOnlyForLocalClients(config, destination)) return [];
    const allow = `${bracketed(address.text)}:${destination.port}`;
    // A shell would expand the brackets.
    return `other hosts cannot use the forward to ${authority}, as a guard keeps them from that address; add --allow=${address.family === 6 ? `'${allow}'` : allow}`;
  });
}
