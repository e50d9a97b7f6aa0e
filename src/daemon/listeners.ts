/** Where the process listens: the addresses in the settings, or sockets from systemd. */
import type { Settings } from '../config/layers.js';
import { listenersOf } from '../config/listener-kinds.js';
import { type ActivatedSocket, activatedSockets } from '../io/activated-sockets.js';
import type { ListenTarget, WantedListener } from '../io/listen.js';
import { bracketed, isUnspecified, overlaps, parseSystemAddress } from '../net/address.js';
import { ADMIN, type Listener, PROXY } from '../net/listener.js';
import { UsageError } from '../net/usage-error.js';

/** `[::]` takes IPv4 too, unless an IPv4 address of the same kind has the same port. */
function targetOf({ kind, endpoint }: Listener, all: readonly Listener[]): ListenTarget {
  if (!('port' in endpoint) || endpoint.host !== '::' || endpoint.port === 0) return endpoint;
  const sharesPort = all
    .filter((each) => each.kind === kind)
    .some(
      ({ endpoint: other }) => 'port' in other && other.port === endpoint.port && !other.host.includes(':'),
    );
  return sharesPort ? { ...endpoint, ipv6Only: true } : endpoint;
}

/** From the best: the same address, one that a wildcard covers, and the other family's wildcard. */
const Fit = { same: 3, covered: 2, samePort: 1, none: 0 };

function fitOf({ bound }: ActivatedSocket, { endpoint, transport }: WantedListener): number {
  if (!('port' in endpoint) || bound?.port !== endpoint.port || bound.transport !== transport)
    return Fit.none;
  const address = parseSystemAddress(endpoint.host);
  if (!address) return Fit.none;
  if (address.family === bound.address.family && address.bits === bound.address.bits) return Fit.same;
  const leavesIpv4 = 'ipv6Only' in endpoint && bound.address.family === 4;
  if (overlaps(address, bound.address) && !leavesIpv4) return Fit.covered;
  return isUnspecified(address) || isUnspecified(bound.address) ? Fit.samePort : Fit.none;
}

/** A socket serves the setting that names its address. Any other is the proxy's. */
function listenerOn(socket: ActivatedSocket, candidates: readonly WantedListener[]): WantedListener {
  const [best] = candidates
    .filter((each) => each.kind !== ADMIN.kind && fitOf(socket, each) > Fit.none)
    .sort((a, b) => fitOf(socket, b) - fitOf(socket, a));
  if (best || socket.bound?.transport !== 'udp') return { ...(best ?? PROXY), endpoint: socket };
  const address = `${bracketed(socket.bound.address.text)}:${socket.bound.port}`;
  throw new UsageError(`nothing serves the datagram socket from systemd; add --serve-dns=${address}`);
}

/** The listeners to open, with the proxy's first. If systemd has sockets for the proxy, they stand in for all its addresses. */
export function wantedListeners(
  settings: Settings,
  sockets: readonly ActivatedSocket[] = activatedSockets(),
): WantedListener[] {
  const listeners = listenersOf(settings);
  const ofSettings = listeners.map((each) => ({ ...each, endpoint: targetOf(each, listeners) }));
  const activated = sockets.map((socket) => ({ socket, listener: listenerOn(socket, ofSettings) }));
  const isReplaced = (wanted: WantedListener): boolean =>
    activated.some(
      ({ socket, listener: { kind } }) =>
        kind === wanted.kind && (kind === PROXY.kind || fitOf(socket, wanted) >= Fit.covered),
    );
  const all = [
    ...activated.map(({ listener }) => listener),
    ...ofSettings.filter((each) => !isReplaced(each)),
  ];
  return [...new Set(listeners.map(({ kind }) => kind))].flatMap((kind) =>
    all.filter((each) => each.kind === kind),
  );
}
