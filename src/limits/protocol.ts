/**
 * What a serving process and the ledger in the main process say to each other. The serving process holds a
 * *lease* for each person: bytes of their quota and slots for their connections, which it uses without asking.
 * All amounts are changes, so messages that cross each other still add up.
 */
import type { BeforeDeadline } from '../workers/heartbeat.js';
import type { Direction, Refusal } from './limits.js';

export interface LeaseId {
  readonly person: string;
  /** Whose limits hold. One person may have several leases, as from two devices with different profiles. */
  readonly scopes: readonly string[];
}

export const leaseKey = ({ person, scopes }: LeaseId): string => `${scopes.join(',')}\n${person}`;

export interface LeaseReport extends LeaseId {
  readonly usedBytes: number;
  readonly returnedBytes: number;
  /** Below zero if connections came over from another lease. */
  readonly returnedSlots: number;
  /** The connections that are open now. */
  readonly open: number;
  /** The serving process has forgotten the lease. */
  readonly ended: boolean;
}

export interface Wanted {
  /** How many new requests are waiting. It is 0 if only transfers under way need bytes. */
  readonly requests: number;
  readonly bytes: boolean;
  readonly slots: number;
}

export interface Grant {
  readonly bytes: number;
  readonly slots: number;
  /** Why it is less than what was wanted. */
  readonly refusal: Refusal | undefined;
}

/** One round of a rate. */
export interface Tokens {
  readonly bytes: number;
  readonly waitMs: number;
}

/** The ledger, as a serving process calls it. */
export interface LedgerCalls {
  renew(report: LeaseReport, wanted: Wanted): Promise<Grant>;
  /** Gives the keys of the leases whose quota is used up. */
  report(reports: readonly LeaseReport[]): Promise<string[]>;
  tokens(lease: LeaseId, direction: Direction, connections: number): Promise<Tokens>;
}

export interface LedgerLink extends LedgerCalls {
  /** Only where the ledger is in another process, which may be stuck. */
  readonly beforeDeadline?: BeforeDeadline;
}

/** A serving process, as the ledger calls it. */
export interface LeaseHolder {
  /** Takes back the bytes and slots that a lease has to spare. */
  recall(key: string): Promise<LeaseReport | undefined>;
}

export type JoinLedger = (holder: LeaseHolder) => LedgerLink;
