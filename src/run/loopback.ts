/** Joins single ports of the machine's loopback and the command's. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { Destination } from '../net/destination.js';
import { ignore } from '../net/ignore.js';
import type { Listener } from '../net/listener.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { SystemError } from '../net/system-error.js';
import type { Server } from '../server/server.js';
import { carry } from './direct-connections.js';
import type { Helper } from './helper.js';
import type { Published } from './publish-option.js';

const MAX_PUBLISHED_CONNECTIONS = 1024;

/** A machine may have no IPv6. */
async function onBothFamilies(failure: string, open: (host: string) => Promise<unknown>): Promise<void> {
  try {
    await open('127.0.0.1');
    await open('::1').catch((error: unknown) => {
      if (!['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(errorCode(error) ?? '')) throw error;
    });
  } catch (error) {
    throw new SystemError(`${failure}: ${describeError(error)}`);
  }
}

/** `--allow=localhost:PORT`: the machine's port appears on the command's loopback. */
export function bringIn(port: number, inside: Helper, server: Server, listener: Listener): Promise<void> {
  const destination = Destination.of('localhost', port);
  return onBothFamilies(`cannot open port ${port} for the command`, async (host) =>
    server.listenAlso(await inside.open('listen', host, port), listener, (connection) =>
      carry(connection, () => destination),
    ),
  );
}

/** A failure on one side resets the other, so that it cannot pass for an end. */
function join(one: Socket, other: Socket): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    from.allowHalfOpen = true;
    from
      .setNoDelay()
      .on('error', () => to.destroyed || to.resetAndDestroy())
      .pipe(to);
  }
}

/** `--publish`: a server of the command appears on the machine's loopback. */
export function publish({ port, inner }: Published, inside: Helper): Promise<void> {
  async function serve(client: Socket): Promise<void> {
    client.on('error', ignore);
    const dial = (host: string): Promise<Socket> => inside.open('connect', host, inner);
    const origin = await dial('127.0.0.1')
      .catch(() => dial('::1'))
      .catch(ignore);
    if (client.destroyed) origin?.resetAndDestroy();
    else if (origin) join(client, origin);
    else client.resetAndDestroy();
  }

  return onBothFamilies(`--publish: cannot listen on port ${port}`, (host) => {
    const server = createServer(
      { allowHalfOpen: true, pauseOnConnect: true },
      (client) => void serve(client),
    );
    server.maxConnections = MAX_PUBLISHED_CONNECTIONS;
    return once(server.listen(port, host).on('error', ignore), 'listening');
  });
}
