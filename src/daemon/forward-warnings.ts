/** Forwards whose clients a guard keeps from the destination. */
import type { Forward } from '../config/forwards.js';
import { listenersOf } from '../config/listener-kinds.js';
import { bracketed, isLoopback, LOOPBACK_4, parseSystemAddress } from '../net/address.js';
import { Destination, isLocalhost } from '../net/destination.js';
import { FORWARD } from '../net/listener.js';
import { ListenerTable } from '../net/listener-table.js';
import { notAdmitted } from '../routing/asker.js';
import { modelOf, type ProxyModel } from '../routing/model.js';
import type { Verdict } from '../routing/verdict.js';
import type { LoadedConfig } from './load-config.js';

function warningFor(
  { router, listeners, upstreams }: ProxyModel,
  { endpoint, destination: authority }: Forward,
): string | undefined {
  const destination = Destination.parse(authority);
  const address = isLocalhost(destination.host) ? LOOPBACK_4 : destination.address;
  if (!address) return undefined;
  const verdictFor = (local: boolean): Verdict => {
    const asker = notAdmitted({ address: undefined, local, user: undefined }, endpoint.port, router.profiles);
    return router.decide({ asker, destination, use: 'tunnel' });
  };
  const { blocked, route } = verdictFor(true);
  if (listeners.find(address, destination.port)?.kind === FORWARD.kind && upstreams.mayGoDirect(route.via))
    return `the forward to ${authority} leads back to this proxy; give it a route to an upstream that cannot go direct, or listen on another port`;
  const bound = parseSystemAddress(endpoint.host);
  if (blocked || (bound && isLoopback(bound)) || !verdictFor(false).blocked) return undefined;
  const allow = `${bracketed(address.text)}:${destination.port}`;
  // A shell would expand the brackets.
  return `other hosts cannot use the forward to ${authority}, as a guard keeps them from that address; add --allow=${address.family === 6 ? `'${allow}'` : allow}`;
}

export function forwardWarnings(config: LoadedConfig): string[] {
  const { settings } = config;
  if (settings.forward.length === 0) return [];
  const model = modelOf(config, new ListenerTable(listenersOf(settings)));
  return settings.forward.flatMap((forward) => warningFor(model, forward) ?? []);
}
