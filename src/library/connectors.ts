/** The library's connectors: ours, with their arguments checked and Node sockets as results. */
import type { ConnectionOptions } from 'node:tls';
import { chain as createChain } from '../connectors/chain.js';
import type { Connector as OwnConnector } from '../connectors/connector.js';
import { delay as createDelay } from '../connectors/delay.js';
import type { Hop } from '../connectors/hops/hop.js';
import { httpHop as createHttpHop } from '../connectors/hops/http.js';
import { socks4Hop as createSocks4Hop } from '../connectors/hops/socks4.js';
import { socks5Hop as createSocks5Hop } from '../connectors/hops/socks5.js';
import type { PickName } from '../connectors/pools/picks.js';
import { poolOf } from '../connectors/pools/pool.js';
import { race as createRace, requireMembers } from '../connectors/pools/race.js';
import { reject as createReject } from '../connectors/reject.js';
import { retry as createRetry } from '../connectors/retry.js';
import { selective as createSelective } from '../connectors/selective.js';
import { swappable as createSwappable } from '../connectors/swappable.js';
import { tcp as createTcp } from '../connectors/tcp.js';
import { timeout as createTimeout } from '../connectors/timeout.js';
import { tls as createTls } from '../connectors/tls.js';
import { unixSocket as createUnixSocket } from '../connectors/unix-socket.js';
import { Destination } from '../net/destination.js';
import type { Login } from '../net/login.js';
import { fromPublic, toPublic } from './adapter.js';
import { requireCount, requireDestination, requireMs } from './arguments.js';
import type { Connector } from './connector.js';

export interface TcpOptions {
  /** Outgoing addresses, at most one for each family. */
  readonly bind?: readonly string[];
}

/** Node's own TLS options, such as `ca`, `ALPNProtocols` or a client certificate. */
export type TlsOptions = Omit<ConnectionOptions, 'socket' | 'host' | 'port' | 'path'>;

export interface HopOptions {
  /** The upstream proxy, as `host:port`. */
  readonly proxy: string;
  /** How to reach it. The default is `tcp()`. */
  readonly via?: Connector | undefined;
}

export interface LoginHopOptions extends HopOptions {
  readonly login?: Login | undefined;
}

export interface HttpHopOptions extends LoginHopOptions {
  /** Extra header fields for the upstream. */
  readonly fields?: Readonly<Record<string, string>> | undefined;
}

export interface Route<Via = Connector> {
  /** Patterns like those of `--block`. */
  readonly match: readonly string[];
  readonly via: Via;
}

export interface Swappable extends Connector {
  /** Later requests use this connector. Open sockets go on. */
  swap(connector: Connector): void;
}

/** For the connectors that read the destination. The others take any value, or hand it on. */
function checked(connector: OwnConnector): OwnConnector {
  return {
    role: connector.role,
    connect: async (destination, context) => connector.connect(requireDestination(destination), context),
  };
}

function hopOf({ proxy, via = tcp(), login }: LoginHopOptions): Hop {
  return { proxy: Destination.parseUpstream(proxy), via: fromPublic(via), label: proxy, login };
}

function pool(members: readonly Connector[], pick: PickName): Connector {
  const ours = members.map(fromPublic);
  requireMembers(ours);
  const named = ours.map((member) => ['member', member] as const);
  return toPublic(poolOf(named, { pick }));
}

/** Connects directly. A name is resolved once, and all its addresses are tried as in RFC 8305. */
export function tcp(tcpOptions: TcpOptions = {}): Connector {
  return toPublic(checked(createTcp({ bind: tcpOptions.bind })));
}

/** Connects to one Unix socket, whatever the destination. */
export function unixSocket(path: string): Connector {
  return toPublic(createUnixSocket(path));
}

/** Speaks TLS over another connector, and verifies that the peer is the destination. */
export function tls(via: Connector, tlsOptions: TlsOptions = {}): Connector {
  return toPublic(createTls(fromPublic(via), tlsOptions));
}

/**
 * Goes through upstream proxies, left to right, given as URLs like those of `--proxy`.
 *
 * @example chain(['http://ann:secret@gateway.example:3128', 'socks5://10.0.0.2:1080'])
 */
export function chain(urls: readonly string[], via: Connector = tcp()): Connector {
  return urls.length === 0 ? via : toPublic(checked(createChain(urls, fromPublic(via))));
}

/** Tunnels through an HTTP proxy with CONNECT. */
export function httpHop(options: HttpHopOptions): Connector {
  return toPublic(checked(createHttpHop(hopOf(options), options.fields)));
}

/** Tunnels through a SOCKS4 proxy. Names are passed on, with SOCKS4a. */
export function socks4Hop(options: HopOptions): Connector {
  return toPublic(checked(createSocks4Hop(hopOf(options))));
}

/** Tunnels through a SOCKS5 proxy. Names are passed on, never resolved here. */
export function socks5Hop(options: LoginHopOptions): Connector {
  return toPublic(checked(createSocks5Hop(hopOf(options))));
}

/** Gives up after `ms`, with an error of kind `timeout`. */
export function timeout(connector: Connector, ms: number): Connector {
  return toPublic(createTimeout(fromPublic(connector), requireMs('a timeout', ms)));
}

/** Waits `ms` before it connects. */
export function delay(connector: Connector, ms: number): Connector {
  return toPublic(createDelay(fromPublic(connector), requireMs('a delay', ms, 0)));
}

/** Tries up to `tries` times in all. A block is never retried. */
export function retry(connector: Connector, tries: number): Connector {
  return toPublic(createRetry(fromPublic(connector), requireCount('tries', tries)));
}

/** Refuses every destination, as a block rule does. */
export function reject(message = 'blocked'): Connector {
  return toPublic(createReject(message));
}

/** A connector that can be replaced while it is in use. */
export function swappable(initial: Connector): Swappable {
  let current = initial;
  const connector = createSwappable(fromPublic(initial));
  return {
    ...toPublic(connector),
    swap(next) {
      if (next !== current) connector.swap(fromPublic((current = next)));
    },
  };
}

/**
 * Uses the first route that matches, or else `otherwise`.
 *
 * @example selective([{ match: ['*.onion'], via: chain(['socks5://127.0.0.1:9050']) }], tcp())
 */
export function selective(routes: readonly Route[], otherwise: Connector): Connector {
  const ourRoutes = routes.map(({ match, via }) => ({ match, via: fromPublic(via) }));
  return toPublic(createSelective(ourRoutes, fromPublic(otherwise)));
}

/**
 * Tries the members in order. One whose proxy failed (`side` is `upstream`) goes last for a while. With no `timeout`
 * around the pool, each member but the last gets 10 s.
 */
export function failover(members: readonly Connector[]): Connector {
  return pool(members, 'failover');
}

/** Like `failover`, in a new random order for each connection. */
export function random(members: readonly Connector[]): Connector {
  return pool(members, 'random');
}

/** Like `failover`, starting with the next member for each connection. */
export function roundRobin(members: readonly Connector[]): Connector {
  return pool(members, 'round-robin');
}

/** Starts all members at once. The first to connect wins, a block ends the race, and the rest are aborted. */
export function race(members: readonly Connector[]): Connector {
  return toPublic(createRace(members.map(fromPublic)));
}
