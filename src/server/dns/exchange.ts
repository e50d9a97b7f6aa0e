/** One query of an admitted client, from its verdict to its reply. It reports itself. */
import type { Forwarded } from '../../dns/forwarding/response-cache.js';
import type { Resolved } from '../../dns/resolver.js';
import type { VirtualAddresses } from '../../dns/virtual-addresses.js';
import type { Address } from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import type { Listener } from '../../net/listener.js';
import { ProxyError, toProxyError } from '../../net/proxy-error.js';
import { Blocked } from '../../routing/blocked.js';
import { namesUpstream } from '../../routing/name-routes.js';
import type { Block, Question, Verdict } from '../../routing/verdict.js';
import { Rcode, rcodeName, typeName } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { encodeReply } from '../../wire/dns/reply.js';
import type { DnsResponse } from '../../wire/dns/response.js';
import { askerOn } from '../admit-request.js';
import type { AdmittedClient } from '../admitted.js';
import type { ConnectionOwner } from '../connection.js';
import { outcomeOf, type QueryDetails } from '../events.js';
import { describeWouldBlock, listenerToReport } from '../request.js';
import { localAnswer, NO_DATA } from './local-answers.js';
import { addressesAskedFor, addressResponse, blockedResponse, failedResponse } from './own-answers.js';
import { isLeftAlone, queryAbout, restrictedResponse } from './restricted-answers.js';
import { transparentAddresses } from './transparent-addresses.js';
import { answerBeforeRules, virtualAnswer } from './virtual-answers.js';

export type QueryOwner = Pick<
  ConnectionOwner,
  'settings' | 'events' | 'own' | 'hasSeveralListeners' | 'virtualAddresses'
>;

/** How a query came. */
export interface Arrival {
  readonly listener: Listener;
  readonly address: Address;
  /** The address of ours that it came to, if that is known. */
  readonly reachedHost: string | undefined;
  /** The size of the largest reply. */
  readonly limit: number;
}

const NONE: readonly never[] = [];

export class QueryExchange {
  private question: Question;
  private verdict: Verdict;
  /** Set while safe search makes the name an alias of this host. */
  private restrictedHost: string | undefined;
  /** What a server is asked: the client's query, or the same about the restricted host. */
  private outgoing: DnsQuery;
  private source: QueryDetails['source'] = 'local';
  private answered: Address | undefined;

  constructor(
    private readonly server: QueryOwner,
    private readonly query: DnsQuery,
    private readonly client: AdmittedClient,
    private readonly arrival: Arrival,
  ) {
    this.outgoing = query;
    this.question = this.questionNow();
    this.verdict = server.settings.router.decide(this.question);
  }

  /** Gives nothing if a server has to be asked. */
  answerAtOnce(now: number): Buffer | undefined {
    const { virtualAddresses } = this.server;
    const own = virtualAddresses ? this.answerInFence(virtualAddresses) : this.ownAnswer();
    if (own) return own;
    const cached = this.server.settings.forwarder?.cached(this.outgoing, now);
    return cached && this.passOn(cached, 'cache', now);
  }

  /** Never rejects. */
  async forward(): Promise<Buffer> {
    const { server, outgoing } = this;
    let forwarded;
    try {
      if (!server.settings.forwarder) throw new TypeError('the name server has no forwarder');
      forwarded = await server.settings.forwarder.ask(outgoing, this.arrival.address.text);
    } catch (error) {
      this.source = 'upstream';
      return this.fail(toProxyError(error));
    }
    // The rules, the routes or the hour may have changed meanwhile.
    this.question = this.questionNow();
    this.verdict = server.settings.router.decide(this.question);
    const own = this.ownAnswer();
    if (own) return own;
    return this.outgoing.name === outgoing.name
      ? this.passOn(forwarded, 'upstream', performance.now())
      : this.forward();
  }

  fail(error: ProxyError): Buffer {
    return this.reply(failedResponse(error.message), 0, error);
  }

  private questionNow(): Question {
    const asker = askerOn(this.server.settings, this.arrival.listener, this.client);
    return { asker, destination: Destination.ofName(this.query.name), use: 'name' };
  }

  /** Gives nothing if the answer is a server's to give. */
  private ownAnswer(): Buffer | undefined {
    const { server, query, verdict } = this;
    if (verdict.blocked) return this.block(verdict.blocked);
    const isDiverted = namesUpstream(verdict.route);
    const host = verdict.safeSearch && !isLeftAlone(query) ? verdict.safeSearch.host : undefined;
    // The transparent port dials the restricted host itself.
    if (host !== undefined && isDiverted) return this.divert();
    this.restrictedHost = host;
    const outgoing = host === undefined ? query : queryAbout(host, query);
    if (!outgoing) return this.judge(NO_DATA.response, NONE, NONE, 0);
    this.outgoing = outgoing;
    const local = localAnswer(outgoing, server.settings.router.localNames);
    if (local) return this.judge(local.response, NONE, local.addresses, 0);
    return isDiverted ? this.divert() : undefined;
  }

  private answerInFence(virtual: VirtualAddresses): Buffer {
    const { query, verdict } = this;
    const known = answerBeforeRules(query, virtual);
    if (known) return encodeReply(query, known.response, this.arrival.limit);
    // The null address would lead to the command's own servers.
    if (verdict.blocked) return this.block({ ...verdict.blocked, deniesName: true });
    const { response, addresses, problem } = virtualAnswer(query, virtual);
    this.answered = addresses[0];
    return this.reply(response, 0, problem);
  }

  private divert(): Buffer {
    const { address, reachedHost } = this.arrival;
    const addresses = addressesAskedFor(
      this.query,
      transparentAddresses(this.server.own, address, reachedHost),
    );
    this.source = 'route';
    this.answered = addresses[0];
    return this.reply(addressResponse(this.query, addresses));
  }

  private passOn(
    { response, addresses, receivedAt }: Forwarded,
    source: 'cache' | 'upstream',
    now: number,
  ): Buffer {
    this.source = source;
    return this.judge(response, response.aliases, addresses, Math.floor((now - receivedAt) / 1000));
  }

  private judge(
    response: DnsResponse,
    aliases: readonly string[],
    addresses: readonly Resolved[],
    age: number,
  ): Buffer {
    this.verdict =
      this.server.settings.router.decideAnswer(this.question, aliases, addresses) ?? this.verdict;
    if (this.verdict.blocked) return this.block(this.verdict.blocked);
    // `check --replay` needs the address that would be blocked in the log.
    this.answered = this.verdict.wouldBlock?.address ?? addresses[0];
    if (this.restrictedHost !== undefined) return this.asAlias(this.restrictedHost, response, addresses);
    if (response.rcode !== Rcode.SERVFAIL) return this.reply(response, age);
    return this.reply(response, age, new ProxyError('host-unreachable', 'name look-up failed: ESERVFAIL'));
  }

  private asAlias(host: string, { rcode }: DnsResponse, addresses: readonly Resolved[]): Buffer {
    const { query } = this;
    return rcode === Rcode.NOERROR
      ? this.reply(restrictedResponse(query, host, addressesAskedFor(query, addresses)))
      : this.fail(new ProxyError('host-unreachable', `safe search at ${host}: ${rcodeName(rcode)}`));
  }

  private block(block: Block): Buffer {
    return this.reply(blockedResponse(this.query, block));
  }

  private reply(response: DnsResponse, age = 0, failure?: ProxyError): Buffer {
    if (this.server.events.listenerCount('request') > 0) this.report(response.rcode, failure);
    return encodeReply(this.query, response, this.arrival.limit, age);
  }

  private report(rcode: number, failure: ProxyError | undefined): void {
    const { server, verdict } = this;
    const { destination, asker } = this.question;
    const error = verdict.blocked ? Blocked.withoutStack(verdict.blocked) : failure;
    server.events.emit('request', {
      protocol: 'dns',
      client: asker.client,
      destination,
      outcome: error ? outcomeOf(error) : 'ok',
      address: this.answered?.text,
      error,
      connectMs: undefined,
      wouldBlock: describeWouldBlock(verdict, destination),
      safeSearch: error || this.source === 'route' ? undefined : this.restrictedHost,
      listener: listenerToReport(server, asker),
      query: { type: typeName(this.query.type), rcode: rcodeName(rcode), source: this.source },
    });
  }
}
