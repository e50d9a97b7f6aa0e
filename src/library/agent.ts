import http from 'node:http';
import https from 'node:https';
import type { TLSSocket } from 'node:tls';
import { Destination } from '../net/destination.js';
import type { Connector } from './connector.js';
import { PendingSocket } from './pending-socket.js';

function open(connector: Connector, { host, port }: http.ClientRequestArgs): PendingSocket {
  return new PendingSocket(async (signal) =>
    connector.connect(Destination.of(host ?? 'localhost', Number(port)), { signal }),
  );
}

/**
 * An agent that makes node:http connect through a connector. It always tunnels, so an HTTP upstream must allow
 * CONNECT to the port. `response.socket` has no local or remote address.
 *
 * @example http.get(url, { agent: httpAgent(chain(['socks5://127.0.0.1:9050'])) })
 */
export function httpAgent(connector: Connector, options?: http.AgentOptions): http.Agent {
  const agent = new http.Agent(options);
  agent.createConnection = (request) => open(connector, request).setTimeout(request.timeout ?? 0);
  return agent;
}

/** The same for node:https. TLS is Node's own, so its options hold here and on each request. */
export function httpsAgent(connector: Connector, options?: https.AgentOptions): https.Agent {
  const agent = new https.Agent(options);
  const startTls = agent.createConnection.bind(agent) as (options: object) => TLSSocket;
  agent.createConnection = (request) => {
    const socket = open(connector, request);
    let secure: TLSSocket;
    try {
      secure = startTls({ ...request, socket });
    } catch (error) {
      socket.destroy();
      throw error;
    }
    // TLS over a stream does not pass these down, and an idle socket must not keep the process alive.
    return Object.assign(secure.setTimeout(request.timeout ?? 0), {
      ref: () => socket.ref() && secure,
      unref: () => socket.unref() && secure,
      setKeepAlive: (enable?: boolean, delayMs?: number) => socket.setKeepAlive(enable, delayMs) && secure,
    });
  };
  return agent;
}
