import { type ProxyError, toProxyError } from '../net/proxy-error.js';
import type { Adapt } from '../routing/router.js';
import { admitRequest, type Incoming } from './admit-request.js';
import type { Connection } from './connection.js';

/** How a protocol answers a request for a tunnel. */
export interface TunnelReplies {
  readonly success: Buffer;
  failure(error: ProxyError): Buffer;
}

/**
 * All that follows a handshake: the limits, the verdict, the dial, the reply and the relay.
 * @param replies None for a client that does not know of us. A failure resets it, as an end would pass for the origin's.
 */
export async function openTunnel(
  connection: Connection,
  incoming: Incoming,
  replies?: TunnelReplies,
  adapt?: Adapt,
): Promise<void> {
  const { client } = connection;
  let origin;
  try {
    const request = admitRequest(connection, incoming);
    origin = await connection.dial(request instanceof Promise ? await request : request, adapt);
  } catch (error) {
    if (!replies) return client.reset();
    client.write(replies.failure(toProxyError(error)));
    return connection.close();
  }
  if (replies) client.write(replies.success);
  connection.tunnel(client, origin.channel);
}
