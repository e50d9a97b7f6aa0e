/** One try at a certificate. Each step that counts against a limit is stored before it is taken. */
import { describeError } from '../../net/proxy-error.js';
import { storable } from '../../state/wrong-clock.js';
import type { Challenge, ChallengeType } from '../challenges.js';
import { Account } from './account.js';
import { AcmeError } from './acme-error.js';
import type { Authority } from './authority.js';
import { type Attempts, type Failure, waitAfterFailure, waitAfterValidation, withTime } from './back-off.js';
import { checkIssued, type Issued, type Subject } from './issued.js';
import { Order } from './order.js';
import type { AcmeStore } from './store.js';
import { certificateId, generateKey } from './x509.js';

/** An order that has given no certificate by then is given up. */
const ORDER_LIFE_MS = 86_400_000;
const INTERRUPTED = new AcmeError('interrupted', 'the last attempt was interrupted');

export interface AttemptOptions {
  readonly subject: Subject;
  readonly email: string | undefined;
  /** Those that can reach us, the likeliest first. */
  readonly types: readonly ChallengeType[];
  readonly store: AcmeStore;
  readonly openAuthority: () => Promise<Authority>;
  /** Resolves when every worker answers these, and no others. */
  readonly publish: (challenges: readonly Challenge[]) => Promise<void>;
  readonly stopped: AbortSignal;
}

const now = (): number => storable(Date.now());

export class Attempt {
  private readonly before: Attempts;
  private attempts: Attempts;
  private hasValidated = false;

  constructor(private readonly options: AttemptOptions) {
    this.attempts = this.before = options.store.attemptsFor(options.subject);
  }

  /** Gives nothing if it failed, and the store then says why. */
  async run(): Promise<Issued | undefined> {
    const { store, stopped } = this.options;
    try {
      await this.record({ failures: this.before.failures + 1 });
      const issued = await this.obtain();
      const isSaved = await store.setCertificate(issued);
      await store.recordOutcome({
        ...this.attempts,
        failures: 0,
        failedValidations: 0,
        validatedAt: this.before.validatedAt,
        failure: undefined,
        order: isSaved ? undefined : this.attempts.order,
      });
      return issued;
    } catch (error) {
      const known = error instanceof AcmeError ? error : new AcmeError('badAnswer', describeError(error));
      if (!stopped.aborted) await store.recordOutcome({ ...this.attempts, failure: this.failureOf(known) });
      return undefined;
    }
  }

  private failureOf({ kind, message, details }: AcmeError): Failure {
    const { attempts } = this;
    const waitMs = this.hasValidated
      ? waitAfterValidation(attempts.failedValidations, this.options.types.length > 1)
      : waitAfterFailure(attempts.failures);
    return { cause: kind, message, at: now(), waitMs, retryAfterMs: details.retryAfterMs ?? 0 };
  }

  /** Stores what a restart should find if the process dies in the next step. */
  private async record(change: Partial<Attempts>): Promise<void> {
    this.options.stopped.throwIfAborted();
    this.attempts = { ...this.attempts, ...change };
    await this.options.store.recordIntent({ ...this.attempts, failure: this.failureOf(INTERRUPTED) });
  }

  private async countValidation(): Promise<void> {
    if (this.hasValidated) return;
    this.hasValidated = true;
    const { failedValidations, validatedAt } = this.attempts;
    await this.record({
      failedValidations: failedValidations + 1,
      validatedAt: withTime(validatedAt, now()),
    });
  }

  private async obtain(): Promise<Issued> {
    const { subject, stopped, openAuthority } = this.options;
    const account = await this.openAccount(await openAuthority());
    const stored = this.attempts.order;
    if (stored) return this.collect(() => Order.resume(account, stored.url, stopped), stored.key);

    const order = await Order.place(account, subject.names, this.replaces(account.authority), stopped);
    if (order.status === 'pending') await this.prove(order);
    await order.untilReady();
    const key = generateKey();
    await this.record({ order: { url: order.url, key }, issuedAt: withTime(this.attempts.issuedAt, now()) });
    return this.collect(() => order, key);
  }

  private async openAccount(authority: Authority): Promise<Account> {
    const { store, email } = this.options;
    const known = store.account?.key;
    const existing = known === undefined ? undefined : await Account.open(authority, known, email);
    if (existing) return existing;
    const key = generateKey();
    // Accounts have a limit too. One that may be made again and again is paced as validations are.
    if (known !== undefined) await this.countValidation();
    if (!(await store.setAccount({ key, email }))) await this.countValidation();
    const account = await Account.open(authority, key, email);
    if (!account) throw new AcmeError('unauthorized', 'the authority refused a new account (unauthorized)');
    return account;
  }

  private replaces({ directory }: Authority): string | undefined {
    const current = this.options.store.certificateFor(this.options.subject);
    return current && directory.renewalInfo ? certificateId(current.cert) : undefined;
  }

  private async prove(order: Order): Promise<void> {
    const { subject, types, publish } = this.options;
    const first = types.filter((type) => type === this.attempts.challenge);
    const proofs = await order.proofs(subject.names, [...new Set([...first, ...types])]);
    if (proofs.length === 0) return;
    await this.countValidation();
    try {
      await publish(proofs.map(({ challenge }) => challenge));
      for (const proof of proofs) {
        const { type } = proof.challenge;
        const failure = await order.validate(proof);
        // Only a verdict turns to the other type. A crash or an outage says nothing against this one.
        const challenge = failure ? types.find((other) => other !== type) : type;
        this.attempts = { ...this.attempts, challenge };
        if (failure) throw failure;
      }
    } finally {
      await publish([]);
    }
  }

  /** The order stays stored for as long as it may still give a certificate, so that none is issued twice. */
  private async collect(open: () => Order | Promise<Order>, key: string): Promise<Issued> {
    const { subject, store } = this.options;
    let order: Order | undefined;
    let chain: string | undefined;
    try {
      order = await open();
      if (order.status === 'ready') await order.finalize(subject.names, key);
      chain = await order.download();
      return checkIssued(subject, chain, key);
    } catch (error) {
      const { issuedAt } = this.attempts;
      const isRefused = error instanceof AcmeError && error.isFinal;
      const isUnissued = order?.status === 'invalid' || (isRefused && order?.status === 'ready');
      if (isUnissued) this.attempts = { ...this.attempts, issuedAt: issuedAt.slice(0, -1) };
      if (isUnissued || isRefused || chain !== undefined || store.age(issuedAt.at(-1) ?? 0) > ORDER_LIFE_MS)
        this.attempts = { ...this.attempts, order: undefined };
      throw error;
    }
  }
}
