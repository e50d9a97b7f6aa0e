/** Our login at an HTTP upstream. It is sent as Basic until the upstream asks for Digest. */
import type { Login } from '../../net/login.js';
import { remember } from '../../net/remember.js';
import { printable } from '../../net/text.js';
import { parseChallenges } from '../../wire/http-auth.js';
import {
  createClientNonce,
  type DigestChallenge,
  formatDigest,
  readDigestChallenge,
} from '../../wire/http-digest.js';
import { formatField, type Head } from '../../wire/http-head.js';
import { formatBasic } from '../../wire/http-request.js';

/** How often one request is sent to an upstream that calls every nonce stale. */
const MAX_TRIES = 6;
const MAX_IDLE_NONCES = 64;
const MAX_COUNTED_NONCES = 1024;
const MAX_NAMED_SCHEMES = 4;

/** The upstream answered 407 with a challenge that we can meet. The request is sent again, on a new connection. */
export class Challenged extends Error {}

/** What all requests to one upstream share. */
export class UpstreamLogin {
  /** It is `unknown` until the upstream has accepted Basic or asked for Digest. */
  scheme: 'unknown' | 'basic' | 'digest' = 'unknown';
  readonly basic: string;
  /**
   * A nonce serves one request at a time. Requests on different connections can overtake each other, and
   * Squid takes a count that arrives out of order for a replay.
   */
  private readonly idle: DigestChallenge[] = [];
  private readonly uses = new Map<string, { count: number; clientNonce: string }>();

  constructor(private readonly login: Login) {
    this.basic = formatBasic(login);
  }

  takeNonce(): DigestChallenge | undefined {
    return this.idle.pop();
  }

  returnNonce(challenge: DigestChallenge): void {
    if (this.idle.push(challenge) > MAX_IDLE_NONCES) this.idle.shift();
  }

  /** An upstream may hand out one nonce many times, so uses are counted by its value. */
  digest(challenge: DigestChallenge, method: string, uri: string): string {
    // The client nonce stays with its nonce, since a `-sess` key is made from the first one.
    const use = this.uses.get(challenge.nonce) ?? { count: 0, clientNonce: createClientNonce() };
    use.count++;
    remember(this.uses, challenge.nonce, use, MAX_COUNTED_NONCES);
    return formatDigest(challenge, this.login, { method, uri, ...use });
  }
}

/** The first Digest challenge that we can answer, whether Basic is offered, and the names of all others. */
function readOffer({ fields }: Head): { digest?: DigestChallenge; basic: boolean; others: string[] } {
  const offer: ReturnType<typeof readOffer> = { basic: false, others: [] };
  const values = fields.filter(({ key }) => key === 'proxy-authenticate').map(({ value }) => value);
  for (const challenge of values.flatMap(parseChallenges)) {
    const scheme = challenge.scheme.toLowerCase();
    const read = scheme === 'digest' ? readDigestChallenge(challenge) : challenge.scheme;
    if (scheme === 'basic') offer.basic = true;
    else if (typeof read === 'string') offer.others.push(printable(read.slice(0, 60)));
    else offer.digest ??= read;
  }
  return offer;
}

/** The login of one request, over all the times that it is sent. */
export class Authorization {
  private challenge: DigestChallenge | undefined;
  private sendsBasic: boolean;
  private tries = 1;

  constructor(
    private readonly upstream: UpstreamLogin | undefined,
    private readonly extraFields: string,
  ) {
    this.sendsBasic = upstream !== undefined && upstream.scheme !== 'digest';
    if (!this.sendsBasic) this.challenge = upstream?.takeNonce();
  }

  get hasLogin(): boolean {
    return this.upstream !== undefined;
  }

  /** Whether a 407 is to be expected even though the password is right. */
  get mayBeChallenged(): boolean {
    return this.upstream?.scheme !== 'basic';
  }

  /** The header lines to add. With Digest and no free nonce they hold no login, and the 407 brings a nonce. */
  fields(method: string, uri: string): string {
    const { upstream, challenge, extraFields } = this;
    const value = this.sendsBasic ? upstream?.basic : challenge && upstream?.digest(challenge, method, uri);
    return value === undefined
      ? extraFields
      : extraFields + formatField({ name: 'Proxy-Authorization', value });
  }

  /** Takes any final answer but a 407. */
  accepted({ fields }: Head): void {
    const { upstream, challenge } = this;
    if (!upstream) return;
    if (this.sendsBasic && upstream.scheme === 'unknown') upstream.scheme = 'basic';
    if (!challenge) return;
    const info = fields.find(({ key }) => key === 'proxy-authentication-info')?.value ?? '';
    const nonce = parseChallenges(`Digest ${info}`)[0]?.parameters.get('nextnonce') ?? challenge.nonce;
    upstream.returnNonce({ ...challenge, nonce });
  }

  /** Takes a 407. It returns if the request is to be sent again, and else throws the reason. */
  challenged(response: Head): void {
    const { upstream } = this;
    const { digest, basic, others } = readOffer(response);
    if (!digest && !basic && others.length > 0) {
      const schemes = [...new Set(others)].slice(0, MAX_NAMED_SCHEMES).join(' or ');
      throw new Error(`it asks for authentication by ${schemes}, which is not supported`);
    }
    if (!upstream) throw new Error('it asks for a login; write it as user:password@host:port');

    // The first try used what worked before. A later one answered a challenge, so only `stale` excuses its failure.
    const worthRetrying = digest
      ? this.tries === 1 || digest.stale
      : basic && this.tries === 1 && !this.sendsBasic;
    if (!worthRetrying) throw new Error('it refused our login');
    if (this.tries++ === MAX_TRIES) throw new Error('it calls each of its own Digest nonces stale');
    upstream.scheme = digest ? 'digest' : 'unknown';
    this.sendsBasic = !digest;
    this.challenge = digest;
  }

  /** For a request that cannot be sent again after all. The next one can use its nonce. */
  giveUp(): void {
    if (this.challenge) this.upstream?.returnNonce(this.challenge);
  }
}
