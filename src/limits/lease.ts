/** What this process may use for one person without asking the ledger. */
import { ignore } from '../net/ignore.js';
import { ProxyError } from '../net/proxy-error.js';
import { type Direction, LimitReached, type Limits } from './limits.js';
import { Pacer } from './pacer.js';
import type { Grant, LeaseId, LeaseReport, LedgerLink } from './protocol.js';

/** With the main process stuck, requests beyond this many are turned away. */
const MAX_WAITING = 1024;
const UNANSWERED = new ProxyError('overloaded', 'the limits could not be checked', { side: 'unknown' });

/** Where other machines may need a slot that has come free, it waits only this long for the next connection. */
const LINGER_MS = 20;

/** A connection, as its lease sees it. */
export interface Tenant {
  /** Its place among the lease's tenants, or -1. */
  index: number;
  /** There are bytes again. */
  wake(): void;
  /** The quota is used up. */
  cut(): void;
}

interface WaitingRequest {
  readonly tenant: Tenant;
  readonly settle: (refusal: ProxyError | undefined) => void;
}

export class Lease {
  /** Not a Set: one that changes with every connection keeps the garbage collector busy. */
  private readonly tenants: Tenant[] = [];
  /** The bytes of the quota that it has been granted, and has not used yet. */
  bytes = 0;
  hasQuota = false;
  pacers: Record<Direction, Pacer> | undefined;
  /** Whether anything has happened since the last regular report. */
  active = true;
  private countsConnections = false;
  private sharesSlots = false;
  private lingering: NodeJS.Timeout | undefined;
  private usedBytes = 0;
  private spareSlots = 0;
  private readonly requests = new Map<Tenant, WaitingRequest>();
  private readonly starved = new Set<Tenant>();
  private renewing = false;

  constructor(
    private readonly id: LeaseId,
    private readonly ledger: LedgerLink,
  ) {}

  get isIdle(): boolean {
    return this.tenants.length === 0 && !this.renewing;
  }

  configure(limits: readonly Limits[], isShared: boolean): void {
    this.hasQuota = limits.some(({ quota }) => quota);
    this.countsConnections = limits.some(({ connections }) => connections);
    this.sharesSlots = isShared && this.countsConnections;
    const rates = limits.flatMap(({ rate }) => rate || []);
    const pacer = (direction: Direction): Pacer =>
      new Pacer((connections) => this.ledger.tokens(this.id, direction, connections), Math.min(...rates));
    this.pacers = rates.length > 0 ? (this.pacers ?? { up: pacer('up'), down: pacer('down') }) : undefined;
  }

  /** Gives nothing if the request may go on at once. A connection takes its slot with its first request. */
  admit(tenant: Tenant): Promise<ProxyError | undefined> | undefined {
    this.active = true;
    if (!this.lacksBytes && !(this.needsSlot(tenant) && this.spareSlots <= 0)) return void this.join(tenant);
    if (this.requests.size >= MAX_WAITING) return Promise.resolve(UNANSWERED);
    return new Promise((settle) => {
      this.requests.set(tenant, { tenant, settle });
      void this.renew();
    });
  }

  /** Takes a slot, also beyond the limit: a connection that is open stays when other limits come into force. */
  join(tenant: Tenant): void {
    if (tenant.index >= 0) return;
    this.spareSlots--;
    tenant.index = this.tenants.push(tenant) - 1;
  }

  leave(tenant: Tenant): void {
    const last = tenant.index >= 0 ? this.tenants.pop() : undefined;
    if (last) {
      if (last !== tenant) this.tenants[(last.index = tenant.index)] = last;
      tenant.index = -1;
      this.spareSlots++;
      this.returnSlotsSoon();
    }
    if (!this.renewing) return;
    this.starved.delete(tenant);
    this.requests.get(tenant)?.settle(UNANSWERED);
    this.requests.delete(tenant);
  }

  use(bytes: number): void {
    this.bytes -= bytes;
    this.usedBytes += bytes;
  }

  waitForBytes(tenant: Tenant): void {
    this.starved.add(tenant);
    void this.renew();
  }

  cut(): void {
    this.starved.clear();
    for (const tenant of [...this.tenants]) tenant.cut();
  }

  /** @param returning `spare` gives back what is not in use, `slots` only the spare slots, and `all` ends the lease. */
  report(returning: 'nothing' | 'slots' | 'spare' | 'all'): LeaseReport {
    const keeps = returning === 'nothing';
    const returnedBytes = keeps || returning === 'slots' ? 0 : this.bytes;
    const returnedSlots = keeps ? Math.min(0, this.spareSlots) : this.spareSlots;
    const { usedBytes } = this;
    this.bytes -= returnedBytes;
    this.spareSlots -= returnedSlots;
    this.usedBytes = 0;
    return {
      ...this.id,
      usedBytes,
      returnedBytes,
      returnedSlots,
      open: this.tenants.length,
      ended: returning === 'all',
    };
  }

  private get lacksBytes(): boolean {
    return this.hasQuota && this.bytes === 0;
  }

  private needsSlot(tenant: Tenant): boolean {
    return this.countsConnections && tenant.index < 0;
  }

  /** One call is under way at a time, for all who wait. */
  private async renew(): Promise<void> {
    if (this.renewing) return;
    this.renewing = true;
    // The caller may be in the middle of a read, which has to be counted first.
    await Promise.resolve();
    while (this.requests.size > 0 || this.starved.size > 0) {
      const requests = [...this.requests.values()];
      const ask = (): Promise<Grant> => this.ask(requests);
      const answer = this.ledger.beforeDeadline?.(ask, (late) => this.add(late)) ?? ask();
      const grant = await answer.catch(() => undefined);
      if (grant) this.distribute(grant, requests);
      else this.turnAway();
    }
    this.renewing = false;
  }

  private ask(requests: readonly WaitingRequest[]): Promise<Grant> {
    const report = this.report('nothing');
    const slots = Math.max(
      0,
      requests.filter(({ tenant }) => this.needsSlot(tenant)).length - this.spareSlots,
    );
    return this.ledger.renew(report, { requests: requests.length, bytes: this.lacksBytes, slots });
  }

  private add({ bytes, slots }: Grant): void {
    this.bytes += bytes;
    this.spareSlots += slots;
    if (slots > 0) this.returnSlotsSoon();
  }

  private returnSlotsSoon(): void {
    if (!this.sharesSlots) return;
    this.lingering ??= setTimeout(() => {
      this.lingering = undefined;
      if (this.spareSlots > 0) this.ledger.report([this.report('slots')]).catch(ignore);
    }, LINGER_MS).unref();
  }

  /** Without an answer, only those who wait for it are ended. */
  private turnAway(): void {
    const [requests, starved] = [[...this.requests.values()], [...this.starved]];
    this.requests.clear();
    this.starved.clear();
    for (const { settle } of requests) settle(UNANSWERED);
    for (const tenant of starved) tenant.cut();
  }

  private distribute(grant: Grant, requests: readonly WaitingRequest[]): void {
    this.add(grant);
    const refusal = grant.refusal && new LimitReached(grant.refusal);
    const isOver = grant.refusal?.limit === 'quota';
    for (const { tenant, settle } of requests) {
      const lacksSlot = this.needsSlot(tenant) && this.spareSlots <= 0;
      // What it counted on went elsewhere meanwhile, so it asks again.
      if (!this.requests.has(tenant) || (!isOver && (lacksSlot ? !refusal : this.lacksBytes))) continue;
      this.requests.delete(tenant);
      if (!isOver && !lacksSlot) this.join(tenant);
      settle(isOver || lacksSlot ? refusal : undefined);
    }
    if (isOver) return this.cut();
    const starved = [...this.starved];
    this.starved.clear();
    for (const tenant of starved) tenant.wake();
  }
}
