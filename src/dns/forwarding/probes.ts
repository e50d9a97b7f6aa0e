/** A probe is a question that only we can answer. If a server answers it rightly, then it has asked us. */
import { createHmac, randomBytes } from 'node:crypto';
import { Type } from '../../wire/dns/fields.js';
import { type DnsQuestion, questionAbout } from '../../wire/dns/query.js';
import { responseWith } from '../../wire/dns/reply.js';
import type { DnsResponse } from '../../wire/dns/response.js';

const PREFIX = 'leproxy-loop-';
const NAME = new RegExp(`^${PREFIX}(\\w{16})-(\\w{16})\\.`);

export interface Probe {
  readonly asked: DnsQuestion;
  /** The address from which the probe came back to us, if it did. */
  sourceIn(response: DnsResponse): string | undefined;
}

/** It keeps no state, since a probe may come back to another worker. No two probes show that they are from one sender. */
export class Probes {
  constructor(private readonly secret: string) {}

  under(domain: string): Probe {
    const nonce = randomBytes(8).toString('hex');
    const name = `${PREFIX}${nonce}-${this.sign('name', nonce)}.${domain}`;
    const proof = new RegExp(`${this.sign('answer', nonce)}<(\\w+)>`);
    return {
      asked: questionAbout(name, Type.TXT),
      sourceIn({ records }) {
        const [, source] = proof.exec(records) ?? [];
        return source && Buffer.from(source, 'hex').toString();
      },
    };
  }

  /** Gives nothing unless the name is that of a probe of ours. */
  answer(name: string, source: string): DnsResponse | undefined {
    const [, nonce, signature] = (name.startsWith(PREFIX) && NAME.exec(name)) || [];
    if (nonce === undefined || signature !== this.sign('name', nonce)) return undefined;
    // In hex, as routers drop answers that show a private address.
    const text = `${this.sign('answer', nonce)}<${Buffer.from(source).toString('hex')}>`;
    return responseWith(Type.TXT, 0, [Buffer.from(String.fromCharCode(text.length) + text, 'latin1')]);
  }

  private sign(purpose: string, nonce: string): string {
    return createHmac('sha256', this.secret).update(`${purpose} ${nonce}`).digest('hex').slice(0, 16);
  }
}
