/** SOCKS BIND (RFC 1928, section 6): a tunnel whose destination connects to us. */
import type { Address } from '../../net/address.js';
import type { Incoming } from '../admit-request.js';
import type { Connection } from '../connection.js';
import { openTunnel, type TunnelReplies } from '../open-tunnel.js';

/** @param granted Writes both good replies: where we listen, and then who has connected. */
export function bind(
  connection: Connection,
  incoming: Incoming,
  replies: TunnelReplies,
  granted: (address: Address, port: number) => Buffer,
): Promise<void> {
  const { client, settings } = connection;
  const reply = (address: Address, port: number): void => client.write(granted(address, port));
  connection.activity = {
    // A dial goes on after a half-close. A port must not stay open for a client that has most likely gone.
    tick() {
      if (connection.phase === 'dialling' && client.reader.ended && !client.reader.isHolding)
        connection.destroy();
    },
  };
  const wait = settings.bind?.({
    onlyIpv4: incoming.protocol === 'socks4',
    listening: reply,
    accepted: reply,
  });
  if (!wait) throw new TypeError('BIND is off');
  return openTunnel(connection, { ...incoming, use: 'bind' }, { ...replies, success: Buffer.alloc(0) }, wait);
}
