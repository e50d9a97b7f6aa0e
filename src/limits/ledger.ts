/** The one count of each person's use, in the main process. See protocol.ts for how serving processes draw on it. */
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../net/ignore.js';
import { Account, Loan } from './account.js';
import { Handover } from './handover.js';
import type { Lender } from './lender.js';
import type { Direction, LimitsByScope, Refusal } from './limits.js';
import {
  type Grant,
  type LeaseHolder,
  type LeaseId,
  leaseKey,
  type LeaseReport,
  type LedgerCalls,
  type Tokens,
  type Wanted,
} from './protocol.js';
import { QuotaCounts } from './quota-counts.js';
import { Terms } from './terms.js';
import { ROUND_MS } from './token-bucket.js';

/** A grant is a quarter of what is left, so a few dozen of them use up any quota. */
const GRANT = { part: 4, leastBytes: 64 * 1024 };
const RECALL_PATIENCE_MS = 1000;

export class Ledger {
  readonly refusals: Record<Refusal['limit'], number> = { quota: 0, connections: 0 };
  terms = new Terms(new Map(), undefined);
  lender: Lender | undefined;
  readonly handover: Handover;
  private readonly accounts = new Map<string, Account>();
  private readonly loans = new Map<LeaseHolder, Map<string, Loan>>();

  constructor(readonly counts: QuotaCounts = new QuotaCounts()) {
    this.handover = new Handover(counts, (scope, now) => this.terms.keptPeriodOf(scope, now));
  }

  configure(limits: LimitsByScope, timezone: string | undefined): void {
    this.terms = new Terms(limits, timezone, () => this.counts.now());
  }

  callsFor(holder: LeaseHolder): LedgerCalls {
    this.loans.set(holder, new Map());
    return {
      renew: (report, wanted) => this.renew(holder, report, wanted),
      report: (reports) => {
        const loans = reports.map((report) => this.book(holder, report));
        const usedUp = loans.filter(
          (loan) => (loan.open > 0 || loan.bytes > 0) && this.terms.quotaRefusal(loan),
        );
        return Promise.resolve(usedUp.map(({ key }) => key));
      },
      tokens: (lease, direction, connections) =>
        Promise.resolve(this.tokens(this.loanOf(holder, lease), direction, connections)),
    };
  }

  /** The process has ended, so all that it had leased is free. */
  leave(holder: LeaseHolder): void {
    for (const loan of this.loans.get(holder)?.values() ?? []) this.close(loan);
    this.loans.delete(holder);
  }

  openConnections(person: string, scope: string): number {
    const here = this.accounts.get(leaseKey({ person, scopes: [scope] }))?.sum(({ open }) => open) ?? 0;
    return here + (this.lender?.openElsewhere(person, scope) ?? 0);
  }

  /** Takes back what the serving processes have to spare. */
  recallFrom({ loans }: Account): void {
    for (const loan of loans) void this.recall(loan);
  }

  private async renew(holder: LeaseHolder, report: LeaseReport, wanted: Wanted): Promise<Grant> {
    const loan = this.book(holder, report);
    if ((wanted.bytes && this.terms.freeBytes(loan) <= 0) || this.terms.freeSlots(loan) < wanted.slots)
      await this.recallAround(loan);
    const grant = (): Grant => this.grant(loan, wanted);
    return this.lender?.borrow(loan, wanted, grant) ?? grant();
  }

  private grant(loan: Loan, wanted: Wanted): Grant {
    if (this.loans.get(loan.holder)?.get(loan.key) !== loan) throw new Error('the lease has ended');
    const { terms, lender } = this;
    const usedUp = terms.quotaRefusal(loan);
    if (usedUp) {
      this.refusals.quota += wanted.requests;
      return { bytes: 0, slots: 0, refusal: usedUp };
    }
    // If none is free though some is left, it is on its way to another process, or that one is stuck.
    const borrowed = loan.accounts.map((account) => lender?.freeBytes(account) ?? Infinity);
    const free = Math.min(terms.freeBytes(loan), ...borrowed, Number.MAX_SAFE_INTEGER);
    const least = Math.min(GRANT.leastBytes, free > 0 ? free : terms.unusedBytes(loan));
    const bytes = wanted.bytes ? Math.max(least, Math.floor(free / GRANT.part)) : 0;
    const freeSlots = (account: Account): number =>
      Math.min(terms.freeSlotsOf(account), lender?.freeSlots(account) ?? Infinity);
    const slots = Math.max(0, Math.min(wanted.slots, ...loan.accounts.map(freeSlots)));
    loan.lend(bytes, slots);
    this.refusals.connections += wanted.slots - slots;
    const full = slots < wanted.slots ? loan.accounts.find((account) => freeSlots(account) <= 0) : undefined;
    return { bytes, slots, refusal: full && terms.connectionsRefusal(full) };
  }

  private async recallAround(asking: Loan): Promise<void> {
    const others = new Set(asking.accounts.flatMap(({ loans }) => [...loans]));
    others.delete(asking);
    await Promise.all([...others].map((loan) => this.recall(loan)));
  }

  /** A process that is stuck is waited for once, and not asked again before it has answered. */
  private recall(loan: Loan): Promise<unknown> {
    if (loan.recalling) return loan.recalling;
    const answered = loan.holder
      .recall(loan.key)
      .then((report) => void (report && this.book(loan.holder, report)), ignore)
      .finally(() => (loan.recalling = undefined));
    return (loan.recalling = Promise.race([answered, sleep(RECALL_PATIENCE_MS, undefined, { ref: false })]));
  }

  /** Each process gets a part of a round by its number of connections, so that all connections get the same. */
  private tokens(loan: Loan, direction: Direction, connections: number): Tokens {
    const now = performance.now();
    const pacing = Object.assign(loan.pacing[direction], { connections, dueAt: now });
    const rated = loan.accounts.flatMap((account) => {
      const whole = this.terms.limits.get(account.scope)?.rate;
      if (!whole) return [];
      const sharing = account.connectionsSharing(direction, now);
      return {
        account,
        sharing,
        rate: this.lender?.shareOfRate(account, direction, whole, sharing) ?? whole,
      };
    });
    const shares = rated.map(({ sharing, rate }) => (rate * connections) / sharing);
    // With no rate left after a reload, any amount will do until the process has heard of it.
    const bytes = Math.ceil((Math.min(...shares, 2 ** 40) * ROUND_MS) / 1000);
    const waits = rated.map(({ account, sharing, rate }) => {
      const waitMs = account.buckets[direction].reserve(bytes, rate, now);
      this.lender?.noteTokens(account, direction, sharing, { bytes, waitMs });
      return waitMs;
    });
    const waitMs = Math.max(0, ...waits);
    pacing.dueAt += waitMs;
    return { bytes, waitMs };
  }

  private book(holder: LeaseHolder, report: LeaseReport): Loan {
    const loan = this.loanOf(holder, report);
    loan.lend(-report.usedBytes - report.returnedBytes, -report.returnedSlots);
    loan.open = report.open;
    const now = this.counts.now();
    for (const { scope, count } of report.usedBytes > 0 ? loan.accounts : []) {
      const period = this.terms.periodOf(scope, now);
      if (!period) continue;
      count.add(report.usedBytes, period, now);
      this.handover.passOn(count);
    }
    for (const account of loan.accounts) this.lender?.noteReport(account, report.usedBytes);
    if (report.ended) this.close(loan);
    return loan;
  }

  private loanOf(holder: LeaseHolder, lease: LeaseId): Loan {
    const key = leaseKey(lease);
    const loans = this.loans.get(holder);
    if (!loans) throw new Error('the process has ended');
    const loan =
      loans.get(key) ??
      new Loan(
        holder,
        key,
        lease.scopes.map((scope) => this.accountOf(lease.person, scope)),
      );
    loans.set(key, loan);
    return loan;
  }

  private accountOf(person: string, scope: string): Account {
    const key = leaseKey({ person, scopes: [scope] });
    const account =
      this.accounts.get(key) ?? new Account(key, person, scope, this.counts.hold(person, scope));
    this.accounts.set(key, account);
    return account;
  }

  private close(loan: Loan): void {
    loan.lend(-loan.bytes, -loan.slots);
    this.loans.get(loan.holder)?.delete(loan.key);
    for (const account of loan.accounts) {
      account.loans.delete(loan);
      if (account.loans.size > 0) continue;
      this.accounts.delete(account.key);
      this.counts.release(account.count);
    }
  }
}
