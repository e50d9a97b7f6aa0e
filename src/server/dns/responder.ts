/** Who gets an answer from the name server, and how many. UDP and TCP share it. */
import type { Client } from '../../net/client.js';
import { ProxyError } from '../../net/proxy-error.js';
import { suppressRepeats } from '../../net/suppress-repeats.js';
import { Rcode } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { emptyResponse, encodeReply } from '../../wire/dns/reply.js';
import { admitByAddress, describeStranger } from '../admission.js';
import type { RefusedEvent } from '../events.js';
import { type Arrival, QueryExchange, type QueryOwner } from './exchange.js';
import { RateLimit } from './rate-limit.js';

/** A router that passes on the queries of a whole house is one client. */
export const CLIENT_RATE = { perSecond: 1000, burst: 5000 };
/** A datagram's sender can be forged, so all strangers share one rate, and few of them are logged. */
const STRANGER_RATE = { perSecond: 100, burst: 1000 };
const REPORT_RATE = { perSecond: 1, burst: 20 };
/** Queries that wait for a server. One client cannot take all places. */
export const MAX_WAITING = { ofOneClient: 1024, inAll: 8192 };

/** With no options, so that it is no larger than its query. */
const REFUSED = emptyResponse(Rcode.REFUSED);
const TOO_MANY_WAITING = new ProxyError('overloaded', 'too many queries wait for the DNS server');

const responders = new WeakMap<QueryOwner, Responder>();

export class Responder {
  private readonly clients = new RateLimit(CLIENT_RATE);
  private readonly strangers = new RateLimit(STRANGER_RATE);
  private readonly reports = new RateLimit(REPORT_RATE);
  private readonly waiting = new Map<string, number>();
  private waitingInAll = 0;
  private readonly warn = suppressRepeats((message) => this.server.events.emit('warning', message));

  private constructor(private readonly server: QueryOwner) {}

  /** The one for all listeners of a server. */
  static of(server: QueryOwner): Responder {
    const responder = responders.get(server) ?? new Responder(server);
    responders.set(server, responder);
    return responder;
  }

  /** Gives the reply, mostly at once. Beyond its rate, a client gets none. */
  respond(query: DnsQuery, peer: Client, arrival: Arrival): Buffer | Promise<Buffer> | undefined {
    const { server } = this;
    const { address, limit } = arrival;
    const now = performance.now();
    const client = admitByAddress(server.settings, peer, address);
    if (!client) {
      this.reportRefusal(peer, 'client', describeStranger(server.settings), now);
      return this.strangers.take('', now) ? encodeReply(query, REFUSED, limit) : undefined;
    }
    // Loopback cannot be forged, and may be a resolver that asks for many.
    if (!peer.local && !this.clients.take(address.text, now))
      return this.reportRefusal(peer, 'busy', `over ${CLIENT_RATE.perSecond} queries a second`, now);
    if (query.fault !== undefined) return encodeReply(query, emptyResponse(query.fault), limit);
    const proof = server.settings.forwarder?.probes.answer(query.name, address.text);
    if (proof) return encodeReply(query, proof, limit);
    const exchange = new QueryExchange(server, query, client, arrival);
    return exchange.answerAtOnce(now) ?? this.forward(exchange, address.text);
  }

  /** A fault of ours must cost one answer, and not the process. */
  noteFault(error: unknown): void {
    this.warn(`a query ended on an unexpected ${error instanceof Error ? error.name : 'error'}`);
  }

  private forward(exchange: QueryExchange, client: string): Buffer | Promise<Buffer> {
    const count = this.waiting.get(client) ?? 0;
    if (count >= MAX_WAITING.ofOneClient || this.waitingInAll >= MAX_WAITING.inAll)
      return exchange.fail(TOO_MANY_WAITING);
    this.countWaiting(client, 1);
    return exchange.forward().finally(() => this.countWaiting(client, -1));
  }

  private countWaiting(client: string, change: number): void {
    const count = (this.waiting.get(client) ?? 0) + change;
    this.waitingInAll += change;
    if (count > 0) this.waiting.set(client, count);
    else this.waiting.delete(client);
  }

  private reportRefusal(peer: Client, kind: RefusedEvent['kind'], reason: string, now: number): undefined {
    if (!this.reports.take(kind, now)) return;
    const client = this.server.settings.router.devices?.named(peer) ?? peer;
    this.server.events.emit('refused', { protocol: 'dns', client, kind, reason, user: undefined });
  }
}
