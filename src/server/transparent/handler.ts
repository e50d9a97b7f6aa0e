/** `--transparent`: serves a client that believes that it has reached the site. */
import { Destination } from '../../net/destination.js';
import { portOf } from '../../net/listener.js';
import { invalid, ProxyError } from '../../net/proxy-error.js';
import { admitConnectionByAddress, reportRefusal } from '../admission.js';
import type { Connection } from '../connection.js';
import { openTunnel } from '../open-tunnel.js';
import { readProxyHeader } from '../proxy-header.js';
import { InterceptedSession } from './http-session.js';
import { peekOpening } from './opening.js';

async function serve(connection: Connection, port: number): Promise<void> {
  // A stranger is not even read.
  admitConnectionByAddress(connection);
  const opening = await peekOpening(connection);
  if (opening === 'http') return new InterceptedSession(connection, port).run();
  if (opening.serverName === undefined) throw invalid('the TLS hello names no server');
  const destination = Destination.of(opening.serverName, port);
  // A reload may have come while the hello was awaited.
  const client = admitConnectionByAddress(connection);
  return openTunnel(connection, { client, protocol: 'transparent', destination });
}

export async function serveTransparent(connection: Connection): Promise<void> {
  if (!(await readProxyHeader(connection, 'transparent'))) return;
  connection.client.start(connection);
  try {
    await serve(connection, portOf(connection.listener) ?? 0);
  } catch (error) {
    if (!(error instanceof ProxyError)) throw error;
    if (!connection.server.draining) reportRefusal(connection, 'transparent', error);
    connection.destroy();
  }
}
