/** `--allow=localhost:PORT`: a port of the machine appears on the command's loopback. */
import { tcp } from '../../connectors/tcp.js';
import { LOOPBACK_4, LOOPBACK_6 } from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import type { Listener } from '../../net/listener.js';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { SystemError } from '../../net/system-error.js';
import type { Handler, Server } from '../../server/server.js';
import { carry } from './direct-connections.js';
import type { Helper } from './helper.js';

/** A machine may have no IPv6. */
export async function onLoopback(failure: string, open: (host: string) => Promise<unknown>): Promise<void> {
  try {
    await open(LOOPBACK_4.text);
    await open(LOOPBACK_6.text).catch((error: unknown) => {
      if (!['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(errorCode(error) ?? '')) throw error;
    });
  } catch (error) {
    throw new SystemError(`${failure}: ${describeError(error)}`);
  }
}

export function bringIn(port: number, inside: Helper, server: Server, listener: Listener): Promise<void> {
  const destination = Destination.of('localhost', port);
  // This machine is meant, also where all else goes through an upstream.
  const direct = tcp({ resolver: () => [LOOPBACK_4, LOOPBACK_6] });
  const serve: Handler = (connection) =>
    carry(
      connection,
      () => destination,
      () => direct,
    );
  return onLoopback(`cannot open port ${port} for the command`, async (host) =>
    server.listenAlso(await inside.open('listen', host, port), listener, serve),
  );
}
