import type { Connector } from '../connectors/connector.js';
import { defaultPolicy, guarded } from '../connectors/guarded.js';
import { tcp } from '../connectors/tcp.js';
import { timeout } from '../connectors/timeout.js';
import { type Endpoint, OwnPorts } from '../net/own-ports.js';
import type { RuleSet } from '../rules/rule-set.js';
import type { ServerEvents } from './events.js';
import { Server } from './server.js';
import { type Authenticate, DEFAULT_TIMEOUTS, localSlots } from './settings.js';

/** Times are in milliseconds, with the defaults of the flags of the same names. */
export interface ProxyServerOptions {
  /** The default is `tcp()`. */
  readonly connector?: Connector;
  readonly rules?: RuleSet;
  /** With it, every client needs a login. */
  readonly authenticate?: Authenticate;
  /** Serve other hosts with no login. */
  readonly allowUnprotected?: boolean;
  readonly connectTimeout?: number;
  readonly handshakeTimeout?: number;
  readonly idleTimeout?: number;
  /** The default is 10,000. */
  readonly maxConnections?: number;
}

export interface ProxyServer {
  /** The host is 127.0.0.1 unless given. Resolves with the address that it got. */
  listen(target: { port: number; host?: string }): Promise<{ host: string; port: number }>;
  listen(target: { path: string }): Promise<{ path: string }>;
  /** Stops accepting, and cuts off what is still open after `graceMs` (10,000). */
  close(graceMs?: number): Promise<void>;
  on<Name extends keyof ServerEvents>(
    name: Name,
    listener: (...args: ServerEvents[Name]) => void,
  ): ProxyServer;
  off<Name extends keyof ServerEvents>(
    name: Name,
    listener: (...args: ServerEvents[Name]) => void,
  ): ProxyServer;
}

/**
 * A proxy for HTTP, CONNECT and SOCKS on one port.
 *
 * @example await createServer({ rules: new RuleSet({ block: ['ads.example'] }) }).listen({ port: 8080 })
 */
export function createServer(options: ProxyServerOptions = {}): ProxyServer {
  const {
    connector = tcp(),
    rules,
    connectTimeout = DEFAULT_TIMEOUTS.connect,
    maxConnections = 10_000,
  } = options;
  const own = new OwnPorts();
  const settings = {
    connector: guarded(timeout(connector, connectTimeout), defaultPolicy(own, rules)),
    authenticate: options.authenticate,
    allowUnprotected: options.allowUnprotected ?? false,
    allowedClients: [],
    balancers: [],
    secure: undefined,
    requireTls: false,
    udp: undefined,
    handshakeTimeout: options.handshakeTimeout ?? DEFAULT_TIMEOUTS.handshake,
    idleTimeout: options.idleTimeout ?? DEFAULT_TIMEOUTS.idle,
    fastPath: true,
  };
  const server = new Server(settings, own, localSlots(maxConnections));
  const events: NodeJS.EventEmitter = server.events;
  const listen = (target: { port: number; host?: string } | { path: string }): Promise<Endpoint> =>
    server.listen('path' in target ? target : { host: target.host ?? '127.0.0.1', port: target.port });

  const proxy: ProxyServer = {
    listen: listen as ProxyServer['listen'],
    close: (graceMs = DEFAULT_TIMEOUTS.shutdown) => server.close(graceMs),
    on(name, listener) {
      events.on(name, listener as (...args: unknown[]) => void);
      return proxy;
    },
    off(name, listener) {
      events.off(name, listener as (...args: unknown[]) => void);
      return proxy;
    },
  };
  return proxy;
}
