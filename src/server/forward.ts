/** `--forward`: every connection goes to its listener's one destination. */
import { Destination } from '../net/destination.js';
import { admitConnectionByAddress, reportRefusal } from './admission.js';
import type { Connection } from './connection.js';
import { MAX_UNANSWERED, refuseLoop } from './loop-guard.js';
import { openTunnel } from './open-tunnel.js';
import { readProxyHeader } from './proxy-header.js';

export async function serveForward(connection: Connection): Promise<void> {
  if (!(await readProxyHeader(connection, 'forward'))) return;
  const destination = Destination.parse(connection.listener.destination ?? '');
  connection.client.start(connection);
  try {
    admitConnectionByAddress(connection);
    // Idle connections look like a loop, so they are counted only where there can be one.
    if (connection.server.own.onPort(destination.port).length > 0)
      await refuseLoop(connection, destination.host, '', MAX_UNANSWERED.other);
    // A reload may have come meanwhile.
    const client = admitConnectionByAddress(connection);
    await openTunnel(connection, { client, protocol: 'forward', destination });
  } catch (error) {
    reportRefusal(connection, 'forward', error);
    connection.client.reset();
  }
}
