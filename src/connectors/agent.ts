import { Agent, type AgentOptions, type ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import { Destination } from '../net/destination.js';
import type { Connector } from './connector.js';
import { tls, type TlsOptions } from './tls.js';

export interface ConnectorAgentOptions extends AgentOptions {
  /** Makes it an agent for node:https. Give `true`, or TLS options such as `ca`. */
  readonly tls?: boolean | TlsOptions;
}

class ConnectorAgent extends Agent {
  declare protocol: string;
  declare defaultPort: number;

  constructor(
    private readonly connector: Connector,
    options: AgentOptions,
  ) {
    super(options);
  }

  override createConnection(
    { host, port, signal }: ClientRequestArgs,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    const connect = async (): Promise<Duplex> => {
      const socket = await this.connector.connect(Destination.of(host ?? 'localhost', Number(port)), {
        signal,
      });
      // An idle socket that the origin closes has to leave the agent's pool.
      socket.allowHalfOpen = false;
      return socket;
    };
    // On an error Node reads no socket, though its types ask for one.
    connect().then((socket) => done?.(null, socket), done as (error: Error) => void);
  }
}

/**
 * An agent that makes node:http or node:https connect through a connector.
 *
 * @example https.get(url, { agent: createAgent(chain(['socks5://127.0.0.1:9050']), { tls: true }) })
 */
export function createAgent(
  connector: Connector,
  { tls: secure, ...options }: ConnectorAgentOptions = {},
): Agent {
  if (!secure) return new ConnectorAgent(connector, options);
  const tlsOptions = { ALPNProtocols: ['http/1.1'], ...(secure === true ? {} : secure) };
  const agent = new ConnectorAgent(tls(connector, tlsOptions), options);
  agent.protocol = 'https:';
  agent.defaultPort = 443;
  return agent;
}
