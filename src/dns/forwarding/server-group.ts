/** Servers that stand in for each other, asked for records of any type. */
import { isUnspecified } from '../../net/address.js';
import { Rcode } from '../../wire/dns/fields.js';
import type { DnsQuestion } from '../../wire/dns/query.js';
import { type Failover, workingFirst } from '../failover.js';
import { ATTEMPTS, transportTo } from '../given-servers.js';
import type { Reply, Transport } from '../message.js';
import { QueryFailed, toQueryError } from '../query-failed.js';
import { fromDns, type Resolver } from '../resolver.js';
import type { ServerAddress } from '../server-address.js';
import type { Forwarded } from './response-cache.js';

interface Server {
  readonly transport: Promise<Transport>;
  failedAt: number;
}

/** RFC 6891: a server that knows no EDNS says so with one of these, and no OPT record. */
const WITHOUT_EDNS = ['EFORMERR', 'ENOTIMP'];

async function askOne(transport: Transport, asked: DnsQuestion): Promise<Reply> {
  const reply = await transport({ asked, hasEdns: true });
  const lacksEdns = WITHOUT_EDNS.includes(reply.failure ?? '') && !reply.response?.hasEdns;
  return lacksEdns ? transport({ asked, hasEdns: false }) : reply;
}

export class ServerGroup {
  private readonly failover: Failover<Server>;

  /** @param bootstrap Is asked only for the names of the servers themselves. */
  constructor(
    readonly addresses: readonly ServerAddress[],
    bootstrap: Resolver,
  ) {
    const servers = addresses.map((each) => ({
      transport: transportTo(each, bootstrap),
      failedAt: -Infinity,
    }));
    this.failover = workingFirst(servers, ATTEMPTS);
  }

  /** If all fail, it gives a server's own SERVFAIL, which may say why. Else it rejects with a `ProxyError`. */
  async ask(asked: DnsQuestion): Promise<Forwarded> {
    let best: Reply | undefined;
    const error = await this.failover({
      isPartlyAnswered: false,
      async ask({ transport }) {
        try {
          const reply = await askOne(await transport, asked);
          if (!reply.failure || reply.response?.rcode === Rcode.SERVFAIL) best = reply;
          return reply.failure ? [new QueryFailed(reply.failure)] : [];
        } catch (cause) {
          return [toQueryError(cause)];
        }
      },
    });
    if (!best?.response) throw error ?? new QueryFailed('there is no server to ask');
    const { response, age = 0 } = best;
    // Beside other addresses, a 0.0.0.0 is no filter's block.
    const addresses = response.addresses.every(isUnspecified)
      ? fromDns(response.addresses)
      : response.addresses;
    return { response, addresses, receivedAt: performance.now() - 1000 * age };
  }
}
