/** Passes the name server's questions on. Equal ones share a query, and answers are cached. */
import { ProxyError } from '../../net/proxy-error.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { questionKey } from '../../wire/dns/records.js';
import { type Forwarded, ResponseCache } from './response-cache.js';
import type { ServerGroup } from './server-group.js';

/** Each takes a descriptor, if it goes over UDP. */
const MAX_UNDER_WAY = 2048;

/** A name with a `_` may stand for several on the wire, so there the bytes count. */
function keyOf({ name, question, type, questionClass, dnssecOk, checkingDisabled }: DnsQuery): string {
  const kind = String.fromCharCode(type, questionClass, Number(dnssecOk) + 2 * Number(checkingDisabled));
  return kind + (name.includes('_') ? questionKey(question) : name);
}

export class Forwarder {
  private readonly cache = new ResponseCache();
  private readonly underWay = new Map<string, Promise<Forwarded>>();

  constructor(private readonly serversFor: (name: string) => ServerGroup) {}

  cached(query: DnsQuery, now: number): Forwarded | undefined {
    return this.cache.get(keyOf(query), now);
  }

  /** Rejects with a `ProxyError`. */
  ask(query: DnsQuery): Promise<Forwarded> {
    const key = keyOf(query);
    const running = this.underWay.get(key);
    if (running) return running;
    if (this.underWay.size >= MAX_UNDER_WAY)
      return Promise.reject(new ProxyError('overloaded', 'too many queries under way'));
    const started = this.askAndKeep(key, query).finally(() => this.underWay.delete(key));
    this.underWay.set(key, started);
    return started;
  }

  private async askAndKeep(key: string, query: DnsQuery): Promise<Forwarded> {
    const forwarded = await this.serversFor(query.name).ask(query);
    this.cache.keep(key, forwarded);
    return forwarded;
  }
}
