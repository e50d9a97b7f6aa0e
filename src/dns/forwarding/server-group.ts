/** Servers that stand in for each other, asked for records of any type. */
import { isUnspecified } from '../../net/address.js';
import type { ProxyError } from '../../net/proxy-error.js';
import { Rcode } from '../../wire/dns/fields.js';
import type { DnsQuery, DnsQuestion } from '../../wire/dns/query.js';
import { emptyResponse } from '../../wire/dns/reply.js';
import { type Failover, workingFirst } from '../failover.js';
import { ATTEMPTS, transportTo } from '../given-servers.js';
import { failed, type Reply, type Transport } from '../message.js';
import { QueryFailed, toQueryError } from '../query-failed.js';
import { fromDns, type Resolver } from '../resolver.js';
import { describeServer, type ServerAddress } from '../server-address.js';
import { type Flight, LoopCheck } from './loop-check.js';
import type { Probes } from './probes.js';
import type { Forwarded } from './response-cache.js';
import { ServerFinder } from './server-finder.js';

export interface GroupOptions {
  /** Is asked only for the names of the servers themselves. */
  readonly bootstrap: Resolver;
  readonly probes: Probes;
  readonly hasWorkers: boolean;
  readonly warn: (message: string) => void;
}

interface Server {
  readonly label: string;
  readonly loop: LoopCheck;
  readonly transport: Promise<Transport>;
  failedAt: number;
}

const LOOP = 'the DNS server passes queries back to us';
/** RFC 6761: unlike `test` and `invalid`, a router is to pass it on like any other. */
const PROBE_DOMAIN = 'example';
const NOTHING = { addresses: [], aliases: [], ttl: 0 };
const NO_SUCH_NAME: Reply = {
  ...NOTHING,
  response: { ...emptyResponse(Rcode.NXDOMAIN), ...NOTHING, hasEdns: false },
};

/** RFC 6891: a server that knows no EDNS says so with one of these, and no OPT record. */
const WITHOUT_EDNS = ['EFORMERR', 'ENOTIMP'];

async function askOne(transport: Transport, asked: DnsQuestion): Promise<Reply> {
  const reply = await transport({ asked, hasEdns: true });
  const lacksEdns = WITHOUT_EDNS.includes(reply.failure ?? '') && !reply.response?.hasEdns;
  return lacksEdns ? transport({ asked, hasEdns: false }) : reply;
}

function toForwarded(reply: Reply | undefined, error: ProxyError | undefined): Forwarded {
  if (!reply?.response) throw error ?? new QueryFailed('there is no server to ask');
  const { response, age = 0 } = reply;
  // Beside other addresses, a 0.0.0.0 is no filter's block.
  const addresses = response.addresses.every(isUnspecified)
    ? fromDns(response.addresses)
    : response.addresses;
  return { response, addresses, receivedAt: performance.now() - 1000 * age };
}

export class ServerGroup {
  private readonly servers: readonly Server[];
  private readonly failover: Failover<Server>;
  private readonly finder: ServerFinder;
  private answeredAt = -Infinity;
  /** The first name that got no answer since then. */
  private unanswered: { name: string; at: number } | undefined;

  /** @param localDomain Is given for the servers of `--local-dns`. */
  constructor(
    addresses: readonly ServerAddress[],
    private readonly options: GroupOptions,
    private readonly localDomain?: string,
  ) {
    this.finder = new ServerFinder(options.bootstrap);
    this.servers = addresses.map((address) => this.serverAt(address));
    this.failover = workingFirst(this.servers, ATTEMPTS);
  }

  /** If all fail, it gives a server's own SERVFAIL, which may say why. Else it rejects with a `ProxyError`. */
  async ask(asked: DnsQuery, flight: Flight): Promise<Forwarded> {
    if (this.finder.isLookingFor(asked.name)) throw new QueryFailed(LOOP);
    const startedAt = performance.now();
    let best: Reply | undefined;
    const error = await this.failover({
      isPartlyAnswered: false,
      ask: async ({ transport, loop }) => {
        try {
          const asking = askOne(await transport, asked);
          const reply = (await loop.isStuck(asking, flight)) ? this.loopedReply() : await asking;
          if (this.showsLife(reply)) this.answeredAt = performance.now();
          if (!reply.failure || reply.response?.rcode === Rcode.SERVFAIL) best = reply;
          return reply.failure ? [new QueryFailed(reply.failure)] : [];
        } catch (cause) {
          return [toQueryError(cause)];
        }
      },
    });
    if (error instanceof QueryFailed && this.isDown(asked.name, startedAt)) this.warnOfOutage(error);
    return toForwarded(best, error);
  }

  /** For our own question, which a server has passed back. It must not wait for itself. */
  answerLooped(): Promise<Forwarded> {
    return Promise.resolve().then(() => toForwarded(this.loopedReply(), new QueryFailed(LOOP)));
  }

  /** One name may fail for reasons of its own. So with servers that have answered before, it takes a second. */
  private isDown(name: string, askedAt: number): boolean {
    const { answeredAt } = this;
    if (answeredAt >= askedAt) return false;
    if (!this.unanswered || this.unanswered.at < answeredAt) this.unanswered = { name, at: askedAt };
    return answeredAt === -Infinity || this.unanswered.name !== name;
  }

  /** A server that has never done anything but refuse does not serve us. */
  private showsLife({ failure, response }: Reply): boolean {
    if (failure !== 'EREFUSED') return response !== undefined;
    return this.localDomain !== undefined || this.answeredAt > -Infinity;
  }

  /** A router passes a local name on only if it does not know it. */
  private loopedReply(): Reply {
    return this.localDomain === undefined ? failed(LOOP) : NO_SUCH_NAME;
  }

  private serverAt(address: ServerAddress): Server {
    const { probes, hasWorkers, warn } = this.options;
    const label = describeServer(address);
    const isLocal = this.localDomain !== undefined;
    const transport = transportTo(address, this.finder.resolve);
    const loop = new LoopCheck({
      host: address.host,
      isLocal,
      hasWorkers,
      createProbe: () => probes.under(this.localDomain ?? PROBE_DOMAIN),
      send: async ({ asked }) => askOne(await transport, asked),
      onLoop() {
        const remedy = 'name another server with --dns, or keep that one from asking us';
        if (!isLocal) warn(`queries loop, as the DNS server ${label} passes them back to us; ${remedy}`);
      },
    });
    return { label, transport, loop, failedAt: -Infinity };
  }

  private warnOfOutage({ reason }: QueryFailed): void {
    const { servers, finder } = this;
    // A loop has its own warning.
    if (servers.some(({ loop }) => loop.isProven)) return;
    const which = `${servers.map(({ label }) => label).join(', ')}: ${reason}`;
    const remedy = finder.missing === undefined ? '' : `; put the address of ${finder.missing} in [hosts]`;
    this.options.warn(
      this.localDomain === undefined
        ? `no DNS server answers (${which}), so devices cannot look names up${remedy}`
        : `the server of --local-dns does not answer (${which})`,
    );
  }
}
