import { StreamChannel } from '../io/stream-channel.js';
import type { Connection } from './connection.js';

/** A fatal alert, no_application_protocol (RFC 7301, section 3.2). */
const NO_SUCH_PROTOCOL = Buffer.from([21, 3, 3, 0, 2, 2, 120]);

/**
 * Serves a certificate authority that has come for a TLS-ALPN challenge. The handshake is the whole answer, so it needs no
 * admission, and whatever is sent after it is dropped.
 */
export function answerChallenge(connection: Connection, name = ''): void {
  const { client } = connection;
  const startTls = connection.settings.secureChallenge?.(name);
  if (!startTls) {
    client.start(connection);
    client.write(NO_SUCH_PROTOCOL);
    return connection.close();
  }
  const socket = client.toSocket();
  const secured = startTls(socket);
  connection.client = StreamChannel.over(client, socket, secured);
  connection.client.start(connection);
  secured.once('secure', () => connection.close()).on('_tlsError', () => connection.destroy());
}
