/** Passes the name server's questions on. Equal ones share a query, and answers are cached. */
import { ProxyError } from '../../net/proxy-error.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { questionKey } from '../../wire/dns/records.js';
import type { Flight } from './loop-check.js';
import type { Probes } from './probes.js';
import { type Forwarded, ResponseCache } from './response-cache.js';
import type { ServerGroup } from './server-group.js';

/** Each takes a descriptor, if it goes over UDP. */
const MAX_UNDER_WAY = 2048;

/** A name with a `_` may stand for several on the wire, so there the bytes count. */
function keyOf({ name, question, type, questionClass, dnssecOk, checkingDisabled }: DnsQuery): string {
  const kind = String.fromCharCode(type, questionClass, Number(dnssecOk) + 2 * Number(checkingDisabled));
  return kind + (name.includes('_') ? questionKey(question) : name);
}

interface UnderWay {
  readonly group: ServerGroup;
  readonly flight: Flight;
  readonly result: Promise<Forwarded>;
}

function join({ group, flight, result }: UnderWay, from: string): Promise<Forwarded> {
  return new Promise((resolve, reject) => {
    const answerIfOurs = (): boolean => {
      const isOurs = flight.at?.leadsBackFrom(from) === true;
      if (isOurs) group.answerLooped().then(resolve, reject);
      return isOurs;
    };
    if (answerIfOurs()) return;
    flight.joined.push(answerIfOurs);
    flight.askers.add(from);
    result.then(resolve, reject);
  });
}

export class Forwarder {
  private readonly cache = new ResponseCache();
  private readonly underWay = new Map<string, UnderWay>();

  constructor(
    private readonly serversFor: (name: string) => ServerGroup,
    readonly probes: Probes,
  ) {}

  cached(query: DnsQuery, now: number): Forwarded | undefined {
    return this.cache.get(keyOf(query), now);
  }

  /**
   * Rejects with a `ProxyError`.
   * @param from The address of the client.
   */
  ask(query: DnsQuery, from: string): Promise<Forwarded> {
    const key = keyOf(query);
    const running = this.underWay.get(key);
    if (running) return join(running, from);
    if (this.underWay.size >= MAX_UNDER_WAY)
      return Promise.reject(new ProxyError('overloaded', 'too many queries under way'));
    const group = this.serversFor(query.name);
    const flight = { askers: new Set([from]), joined: [] };
    const result = group
      .ask(query, flight)
      .then((forwarded) => {
        this.cache.keep(key, forwarded);
        return forwarded;
      })
      .finally(() => this.underWay.delete(key));
    this.underWay.set(key, { group, flight, result });
    return result;
  }
}
