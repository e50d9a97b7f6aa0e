/** `--transparent`: serves a client that believes that it has reached the site. */
import { portOf } from '../../net/listener.js';
import { ProxyError } from '../../net/proxy-error.js';
import { admitConnectionByAddress, reportRefusal } from '../admission.js';
import type { Connection } from '../connection.js';
import { MAX_UNANSWERED, refuseLoop } from '../loop-guard.js';
import { openTunnel } from '../open-tunnel.js';
import { readProxyHeader } from '../proxy-header.js';
import { InterceptedSession } from './http-session.js';
import { peekOpening } from './opening.js';

async function serve(connection: Connection, port: number): Promise<void> {
  // A stranger is not even read.
  admitConnectionByAddress(connection);
  const { isTls, destination, start } = await peekOpening(connection, port);
  await refuseLoop(connection, destination.host, start, MAX_UNANSWERED[isTls ? 'hello' : 'other']);
  if (!isTls) return new InterceptedSession(connection, port).run();
  // A reload may have come meanwhile.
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
