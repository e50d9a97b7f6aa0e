import type { Channel } from '../../io/channel.js';
import { BATCHED } from '../../io/channel-reader.js';
import { Destination } from '../../net/destination.js';
import { invalid, ProxyError } from '../../net/proxy-error.js';
import * as socks4 from '../../wire/socks4.js';
import { admitWithoutLogin, reportRefusal } from '../admission.js';
import type { Incoming } from '../admit-request.js';
import type { Connection } from '../connection.js';
import { openTunnel, type TunnelReplies } from '../open-tunnel.js';
import { bind } from './bind.js';

const REPLIES: TunnelReplies = {
  success: socks4.formatReply(socks4.GRANTED),
  failure: () => socks4.formatReply(socks4.REJECTED),
};
const HAS_NO_LOGIN = { refusal: 'login', reason: 'a login is required, and SOCKS4 has none' } as const;

function destinationOf(connection: Connection, { command, host, port }: socks4.Request): Destination {
  if (command === socks4.BIND && connection.settings.bind) return Destination.ofPeer(host, port);
  if (command !== socks4.CONNECT) throw invalid('the only SOCKS4 command is CONNECT');
  return Destination.of(host, port);
}

export async function serveSocks4(connection: Connection, client: Channel): Promise<void> {
  let message, incoming: Incoming;
  try {
    message = await client.reader.read(socks4.parseRequest, BATCHED);
    const who = admitWithoutLogin(connection, HAS_NO_LOGIN);
    incoming = { client: who, protocol: 'socks4', destination: destinationOf(connection, message) };
  } catch (error) {
    if (error instanceof ProxyError)
      client.write(REPLIES.failure(reportRefusal(connection, 'socks4', error)));
    return connection.close();
  }
  if (message.command === socks4.BIND) return bind(connection, incoming, REPLIES, socks4.formatGrant);
  return openTunnel(connection, incoming, REPLIES);
}
