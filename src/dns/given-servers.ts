/** Looks names up at the servers that `--dns` gives. */
import type { Lookup } from './answer.js';
import { DnsServer } from './dns-server.js';
import { workingFirst } from './failover.js';
import type { Transport } from './message.js';
import { queryServers } from './query-servers.js';
import type { Resolver } from './resolver.js';
import type { ServerAddress } from './server-address.js';
import { plainTransport } from './transports/plain.js';
import { streamTransport } from './transports/stream.js';

const PLAIN_TIMEOUT_MS = 2000;
/** Longer, as a stream makes up for lost packets by itself. */
const PRIVATE_TIMEOUT_MS = 4000;
export const ATTEMPTS = 2;

export async function transportTo(server: ServerAddress, bootstrap: Resolver): Promise<Transport> {
  switch (server.protocol) {
    case 'plain':
      return plainTransport({ ...server, timeoutMs: PLAIN_TIMEOUT_MS });
    case 'tls': {
      const { tlsDialler } = await import('./transports/tls.js');
      return streamTransport(tlsDialler(server, bootstrap), PRIVATE_TIMEOUT_MS, {
        keepOpen: true,
        form: 'padded',
      });
    }
    case 'https': {
      const { httpsTransport } = await import('./transports/https.js');
      return httpsTransport(server, bootstrap, PRIVATE_TIMEOUT_MS);
    }
  }
}

/** @param bootstrap Is asked only for the names of the servers themselves. */
export async function givenServers(
  addresses: readonly ServerAddress[],
  bootstrap: Resolver,
): Promise<Lookup> {
  const transports = await Promise.all(addresses.map((address) => transportTo(address, bootstrap)));
  const servers = transports.map((transport) => new DnsServer(transport));
  return queryServers(workingFirst(servers, ATTEMPTS));
}
