/** Says what to enter on a device, so that it uses the proxy or the name server. */
import { resolve } from 'node:path';
import { nameServerAddresses } from '../config/name-server-addresses.js';
import { proxyAddresses } from '../config/proxy-addresses.js';
import { isLoopback, isUnspecified, parseAddress, parseSystemAddress, unbracketed } from '../net/address.js';
import { isLocalOnlyName } from '../net/local-only-name.js';
import type { DaemonView } from './daemon-view.js';
import type { Arrival, Route } from './routes.js';
import type { WayIn, WaysIn } from './ways-in.js';

/**
 * A name or address that led to this page over the network leads to the proxy too, also from outside a container.
 * One that came over loopback may be in this machine's hosts file only, or the end of an SSH tunnel.
 */
function hostOfPage({ host = '', localAddress = '' }: Arrival): string | undefined {
  const reached = parseSystemAddress(localAddress);
  if (!reached || isLoopback(reached) || !URL.canParse(`http://${host}`)) return undefined;
  const name = unbracketed(new URL(`http://${host}`).hostname);
  const address = parseAddress(name);
  const isLocalOnly = address ? isLoopback(address) || isUnspecified(address) : isLocalOnlyName(name);
  return isLocalOnly ? undefined : name;
}

function wayIn(
  bound: string,
  port: number,
  networkAddress: string | undefined,
  ofPage: string | undefined,
): WayIn {
  const isShared = networkAddress !== undefined;
  if (bound !== '0.0.0.0' && bound !== '::') return { host: bound, port, isShared };
  if (!isShared) return { host: '127.0.0.1', port, isShared };
  const fitsFamily = bound === '::' || !ofPage?.includes(':');
  return { host: (fitsFamily ? ofPage : undefined) ?? networkAddress, port, isShared };
}

function preferShared<T extends WayIn>(ways: readonly T[]): T[] {
  const distinct = [...new Map(ways.map((way) => [`${way.host} ${way.port}`, way])).values()];
  return ways.some(({ isShared }) => isShared) ? distinct.filter(({ isShared }) => isShared) : distinct;
}

export function waysIn(
  { config, listeners }: Pick<DaemonView, 'config' | 'listeners'>,
  arrival: Arrival,
): WaysIn {
  const { settings, certificate } = config.current;
  const ofPage = hostOfPage(arrival);
  const addresses = proxyAddresses(listeners, settings);
  const proxies = addresses.flatMap(({ endpoint, networkAddress }) => {
    if ('path' in endpoint) return [];
    const way = wayIn(endpoint.host, endpoint.port, networkAddress, ofPage);
    const certified = way.isShared && settings['require-tls'] ? certificate?.name : undefined;
    const profiles = settings.profiles
      .filter(({ ports }) => ports?.includes(way.port))
      .map(({ name }) => name);
    return { ...way, host: certified ?? way.host, profiles };
  });
  // A router takes no name.
  const addressOfPage = ofPage !== undefined && parseAddress(ofPage) ? ofPage : undefined;
  const nameServers = nameServerAddresses(listeners, settings).map(({ host, port, networkAddress }) =>
    wayIn(host, port, networkAddress ?? undefined, addressOfPage),
  );
  const sockets = addresses.flatMap(({ endpoint }) => ('path' in endpoint ? resolve(endpoint.path) : []));
  return {
    proxies: preferShared(proxies),
    sockets: proxies.some(({ isShared }) => isShared) ? [] : sockets,
    nameServers: preferShared(nameServers),
  };
}

export function connectRoute(daemon: DaemonView): Route {
  return {
    method: 'GET',
    path: '/api/connect',
    isForClients: true,
    read: ({ arrival }) => waysIn(daemon, arrival),
  };
}
