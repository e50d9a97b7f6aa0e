/** The SOCKS5 command UDP ASSOCIATE (RFC 1928 section 7): it opens a relay, and tells the client where. */
import type { Channel } from '../../io/channel.js';
import { parseAddress, parseSystemAddress } from '../../net/address.js';
import { ignore } from '../../net/ignore.js';
import type { ListenerTraits } from '../../net/listener.js';
import * as socks5 from '../../wire/socks5.js';
import { admitAssociation } from '../admit-request.js';
import type { AdmittedClient } from '../admitted.js';
import type { Connection } from '../connection.js';
import { openSocket } from '../udp/sockets.js';
import { Association } from './udp-association.js';

/** The port that a client sends to. It is the proxy's own, and so no destination. */
const UDP_RELAY: ListenerTraits = {
  kind: 'udp-relay',
  name: 'UDP relay',
  scheme: 'udp',
  transport: 'udp',
  reachableBy: 'nobody',
  hasLocalClients: true,
};

/**
 * Relays datagrams for as long as the client keeps its TCP connection. `declared` is where it says it will send from.
 * It counts as one connection, but takes three descriptors, four with both IP families, and two for each upstream.
 */
export async function associate(
  connection: Connection,
  channel: Channel,
  client: AdmittedClient,
  declared: socks5.Endpoint,
): Promise<void> {
  const reached = parseSystemAddress(connection.reached?.host ?? '');
  if (!reached || connection.ended) return connection.destroy();
  // Behind NAT a client names an address that is not the one we see, and then its port is wrong too.
  const believable = declared.port !== 0 && parseAddress(declared.host)?.text === client.address;
  const owner = await admitAssociation(connection, client);
  const inbound = await openSocket(reached.family, reached.text);
  if (connection.ended) return void inbound.close();

  const announced = connection.settings.udp?.announced ?? reached;
  const { port } = inbound.address();
  const relay = { ...UDP_RELAY, endpoint: { host: reached.text, port }, publicAddress: announced.text };
  connection.activity = new Association(
    connection,
    owner,
    inbound,
    relay,
    believable ? declared.port : undefined,
  );
  connection.stopHandshakeTimer();
  connection.enter('tunnel');
  // Every worker guards the port before a client learns it.
  await connection.server.own.announce(relay);
  if (connection.ended) return;
  channel.write(socks5.formatMessage(socks5.Reply.succeeded, announced, port));
  channel.reader.attach({ data: ignore, end: () => channel.end() });
}
