import type { ProxyError } from '../net/proxy-error.js';
import type { Question, Reply, Transport } from './message.js';
import { QueryFailed, toQueryError } from './query-failed.js';
import { shareLookups } from './resolver.js';

/** A reply that says which addresses there are, and the time until which that holds. */
export interface Records extends Reply {
  readonly expires: number;
}

/** One server that we ask. It is never asked a question that it is still working on. */
export class DnsServer {
  /** When it last left a whole look-up without an answer. */
  failedAt = -Infinity;
  private readonly shared: Record<Question['type'], (name: string) => Promise<Records>>;

  constructor(transport: Transport) {
    const share = (type: Question['type']): ((name: string) => Promise<Records>) =>
      shareLookups(async (name) => {
        const reply = await transport({ name, type });
        if (reply.failure) throw new QueryFailed(reply.failure, reply.inDoubt);
        return { ...reply, expires: performance.now() + 1000 * reply.ttl };
      });
    this.shared = { A: share('A'), AAAA: share('AAAA') };
  }

  /** Never rejects. */
  ask({ name, type }: Question): Promise<Records | ProxyError> {
    return this.shared[type](name).catch(toQueryError);
  }
}
