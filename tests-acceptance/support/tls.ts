// TLS to the proxy's own port.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { certificate } from '../../test/support/servers.js';
import { Wire } from '../../test/support/wire.js';
import { proxy } from './leproxy.js';

/** Starts TLS on a connection, trusting only the certificate at `certPath`. */
export async function secure({ socket }: Wire, certPath: string, options: tls.ConnectionOptions = {}) {
  socket.removeAllListeners('data');
  const secured = tls.connect({ socket, servername: 'localhost', ca: readFileSync(certPath), ...options });
  onTestFinished(() => void secured.destroy());
  await once(secured, 'secureConnect');
  return new Wire(secured);
}

export async function tlsProxy(args: string[] = [], options?) {
  const { cert, key } = certificate();
  const run = await proxy([`--tls-cert=${cert}`, `--tls-key=${key}`, ...args], options);
  return Object.assign(run, { cert, key, dialTls: async (how?) => secure(await run.dial(), cert, how) });
}
