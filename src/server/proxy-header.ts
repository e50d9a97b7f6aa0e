/** The PROXY header, with which a load balancer names its client. */
import { ProxyError } from '../net/proxy-error.js';
import { anyContains } from '../net/range.js';
import { parseProxyHeader } from '../wire/proxy-protocol.js';
import { reportRefusal } from './admission.js';
import type { Connection } from './connection.js';
import type { Protocol } from './events.js';

export function isFromBalancer({ settings, peerAddress }: Connection): boolean {
  return peerAddress !== undefined && anyContains(settings.balancers, peerAddress);
}

/** Makes the client that the header names the connection's peer. */
export async function takeProxyHeader(connection: Connection): Promise<void> {
  const { source = connection.peerAddress } = await connection.client.readHandshake(parseProxyHeader);
  connection.peerAddress = source;
  connection.peer = { address: source?.text, local: false, user: undefined };
}

/** Takes the header if there has to be one. Without a good one, it ends the connection and gives false. */
export async function readProxyHeader(connection: Connection, protocol: Protocol): Promise<boolean> {
  try {
    if (isFromBalancer(connection)) await takeProxyHeader(connection);
    return true;
  } catch (error) {
    if (error instanceof ProxyError) reportRefusal(connection, protocol, error);
    connection.destroy();
    return false;
  }
}
