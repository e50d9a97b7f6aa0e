/** What the start and `check` say about the listeners. */
import { describeAccess, needsLogin } from '../config/groups/access.js';
import type { Settings } from '../config/layers.js';
import { listenersOf } from '../config/listener-kinds.js';
import { nameServerAddresses, rangesAdmitted } from '../config/name-server-addresses.js';
import { isLoopback, parseSystemAddress } from '../net/address.js';
import { DNS_PORT, FORWARD, type Listener, NAME_SERVER, PROXY, TRANSPARENT, urlOf } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { usesUpstream } from '../routing/upstream-table.js';

export interface ListenerSummary {
  readonly isProxy: boolean;
  readonly name: string;
  readonly url: string;
  /** Who is admitted. */
  readonly access: string;
}

function describeAccessByAddress(settings: Settings): string {
  const admitsOthers = rangesAdmitted(settings).length > 0;
  if (needsLogin(settings)) return admitsOthers ? 'trusted clients only' : 'nobody is admitted';
  return admitsOthers ? 'local and allowed clients only' : 'local access only';
}

/** TCP and UDP on one address are one entry. */
export function describeListeners(listeners: ListenerTable, settings: Settings): ListenerSummary[] {
  const served = listeners.forClients();
  const onlyUdp = listeners
    .all()
    .filter((each) => each.kind === NAME_SERVER.kind && !served.some((tcp) => urlOf(tcp) === urlOf(each)));
  return [...served, ...onlyUdp].map((listener) => {
    const { kind, name, destination } = listener;
    const isProxy = kind === PROXY.kind;
    return {
      isProxy,
      name: destination === undefined ? name : `${name} to ${destination}`,
      url: urlOf(listener),
      access: isProxy ? describeAccess(settings) : describeAccessByAddress(settings),
    };
  });
}

/** Gives nothing unless other hosts can ask the name server. */
export function routerLine(listeners: ListenerTable, settings: Settings): string | undefined {
  const places = nameServerAddresses(listeners, settings).flatMap(({ networkAddress: host, port }) =>
    host === null ? [] : { host, port },
  );
  const hosts = new Set(places.flatMap(({ host, port }) => (port === DNS_PORT ? host : [])));
  if (hosts.size > 0) return `In your router, enter ${[...hosts].join(' or ')} as the DNS server`;
  const [first] = places;
  return (
    first && `The name server is at ${first.host}, port ${first.port}; routers and devices ask only port 53`
  );
}

function isForOtherHosts({ endpoint }: Listener): boolean {
  const address = 'host' in endpoint && parseSystemAddress(endpoint.host);
  return Boolean(address && !isLoopback(address));
}

/** Listeners that would turn away those for whom they are meant. */
export function admissionWarnings(settings: Settings): string[] {
  const listeners = listenersOf(settings);
  const flags = { 'serve-dns': NAME_SERVER, transparent: TRANSPARENT, forward: FORWARD };
  const ofKind = (kind: string): Listener[] => listeners.filter((each) => each.kind === kind);
  const unadmitted = Object.entries(flags).flatMap(([flag, { kind }]) => {
    const own = rangesAdmitted(settings).length > 0 ? [] : ofKind(kind);
    if (needsLogin(settings) && own.length > 0)
      return `--${flag} admits nobody, as its clients cannot log in; name them, as with --trust-client=127.0.0.1`;
    return own.some(isForOtherHosts)
      ? `--${flag} admits only this machine; add your network, as with --allow-client=192.168.1.0/24`
      : [];
  });
  const transparent = ofKind(TRANSPARENT.kind);
  const isOutOfReach =
    transparent.length > 0 &&
    !transparent.some(isForOtherHosts) &&
    ofKind(NAME_SERVER.kind).some(isForOtherHosts) &&
    usesUpstream(settings);
  const outOfReach =
    'other devices cannot take the routes to upstreams, as --transparent is only on loopback; write --transparent=:443';
  return isOutOfReach ? [...unadmitted, outOfReach] : unadmitted;
}
