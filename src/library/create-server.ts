import { EventEmitter } from 'node:events';
import { tcp } from '../connectors/tcp.js';
import { timeout } from '../connectors/timeout.js';
import type { Client } from '../net/client.js';
import { ignore } from '../net/ignore.js';
import { type Endpoint, PROXY } from '../net/listener.js';
import { ListenerTable } from '../net/listener-table.js';
import { invalid } from '../net/proxy-error.js';
import { onlyExit, Router } from '../routing/router.js';
import type { RuleSet } from '../rules/rule-set.js';
import type { Authenticate } from '../server/authenticate.js';
import { Server } from '../server/server.js';
import { DEFAULT_TIMEOUTS, localSlots, type ServerSettings } from '../server/settings.js';
import { fromPublic } from './adapter.js';
import { requireCount, requireMs } from './arguments.js';
import type { Connector } from './connector.js';
import type { OpenConnection, ServerEvents } from './events.js';
import { OpenConnections } from './open-connections.js';
import type { RouteHook } from './route.js';
import { askingHook } from './route-hook.js';

/** Times are in milliseconds, with the defaults of the flags of the same names. */
export interface ProxyServerOptions {
  /** The default is `tcp()`. */
  readonly connector?: Connector;
  readonly rules?: RuleSet;
  /** With it, every client needs a login. */
  readonly authenticate?: Authenticate;
  /**
   * Refuses each request, or names its upstream. It cannot lift a rule or a guard. It has `connectTimeout` to answer, and
   * the dial has as long again.
   */
  readonly route?: RouteHook;
  /** Serve other hosts with no login. */
  readonly allowUnprotected?: boolean;
  readonly connectTimeout?: number;
  readonly handshakeTimeout?: number;
  readonly idleTimeout?: number;
  /** The default is 10,000. */
  readonly maxConnections?: number;
}

export interface ProxyServer extends EventEmitter<ServerEvents> {
  /** The host is 127.0.0.1 unless given. Resolves with the address that it got. */
  listen(target: { port: number; host?: string }): Promise<{ host: string; port: number }>;
  listen(target: { path: string }): Promise<{ path: string }>;
  /** Stops accepting for good, and cuts off what is still open after `graceMs` (10,000). */
  close(graceMs?: number): Promise<void>;
  connections(): OpenConnection[];
  /** Cuts it off, and says whether it was open. */
  closeConnection(id: number): boolean;
  /** Cuts off those of a user, or those with no login from an address (in IPv6, its /64). Says how many. */
  closeConnectionsOf(person: Pick<Client, 'user'> | Pick<Client, 'address'>): number;
}

const DEFAULT_MAX_CONNECTIONS = 10_000;

function settingsOf(options: ProxyServerOptions, own: ListenerTable, open: OpenConnections): ServerSettings {
  const {
    connector,
    rules,
    authenticate,
    route,
    allowUnprotected = false,
    connectTimeout = DEFAULT_TIMEOUTS.connect,
    handshakeTimeout = DEFAULT_TIMEOUTS.handshake,
    idleTimeout = DEFAULT_TIMEOUTS.idle,
  } = options;
  if (authenticate && allowUnprotected) throw invalid('give either authenticate or allowUnprotected');
  if (route !== undefined && typeof route !== 'function') throw invalid('route must be a function');
  const timed = timeout(
    connector ? fromPublic(connector) : tcp(),
    requireMs('connectTimeout', connectTimeout),
  );
  return {
    router: new Router(onlyExit(timed), { own, rules }),
    authenticate,
    chooseUpstream: route && askingHook(route, connectTimeout, (connection) => open.idOf(connection)),
    allowUnprotected,
    allowedClients: [],
    balancers: [],
    secure: undefined,
    requireTls: false,
    udp: undefined,
    connectTimeout,
    handshakeTimeout: requireMs('handshakeTimeout', handshakeTimeout),
    idleTimeout: requireMs('idleTimeout', idleTimeout, 0),
  };
}

/** Listeners run outside the server's own steps, so that one that throws cannot leave a connection half ended. */
function publish(inner: EventEmitter<ServerEvents>): EventEmitter<ServerEvents> {
  const outer = new EventEmitter<ServerEvents>();
  inner.on('request', (event) => queueMicrotask(() => outer.emit('request', event)));
  inner.on('refused', (event) => queueMicrotask(() => outer.emit('refused', event)));
  inner.on('warning', (message) => queueMicrotask(() => outer.emit('warning', message)));
  inner.on('transfer', ({ protocol, client, destination, bytesUp, bytesDown, durationMs }) => {
    queueMicrotask(() =>
      outer.emit('transfer', { protocol, client, destination, bytesUp, bytesDown, durationMs }),
    );
  });
  return outer;
}

/**
 * A proxy for HTTP, CONNECT and SOCKS on one port.
 *
 * @example await createServer({ rules: new RuleSet({ block: ['ads.example'] }) }).listen({ port: 8080 })
 */
export function createServer(options: ProxyServerOptions = {}): ProxyServer {
  const own = new ListenerTable();
  const limit = requireCount('maxConnections', options.maxConnections ?? DEFAULT_MAX_CONNECTIONS);
  const open = new OpenConnections(() => server.connections);
  const server: Server = new Server(settingsOf(options, own, open), own, localSlots(limit));
  let opening: Promise<Endpoint> | undefined;
  let closed = false;

  async function listen(target: { port: number; host?: string } | { path: string }): Promise<Endpoint> {
    if (closed) throw invalid('the server is closed');
    if (own.all().length > 0) throw invalid('the server is listening already');
    if (typeof target !== 'object') throw invalid('listen takes { port, host } or { path }');
    const endpoint =
      'path' in target ? { path: target.path } : { host: target.host ?? '127.0.0.1', port: target.port };
    opening = server.listen({ ...PROXY, endpoint }).then((listener) => listener.endpoint);
    return opening;
  }

  async function close(graceMs: number = DEFAULT_TIMEOUTS.shutdown): Promise<void> {
    requireMs('graceMs', graceMs, 0);
    closed = true;
    await opening?.catch(ignore);
    return server.close(graceMs);
  }

  // Its one listener is a proxy's, so no other protocol comes.
  const events = server.events as EventEmitter<ServerEvents>;
  return Object.assign(publish(events), {
    listen: listen as ProxyServer['listen'],
    close,
    connections: () => open.list(),
    closeConnection: (id: number) => open.close(id),
    closeConnectionsOf: (person: Partial<Client>) => open.closeAllOf(person),
  });
}
