/** What the log, the page and `check` say about the certificate of `--acme`. */
import type { Cause } from './acme-error.js';
import type { Issued } from './issued.js';

export interface AcmeStatus {
  readonly names: readonly string[];
  /** None until there is a certificate for these names from this authority. */
  readonly expiresAt: number | undefined;
  readonly failure: { readonly cause: Cause; readonly message: string } | undefined;
  readonly nextAttemptAt: number;
}

export const formatTime = (time: number): string => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');

function describeEnd(expiresAt: number): string {
  return `${expiresAt < Date.now() ? 'expired' : 'expires'} at ${formatTime(expiresAt)}`;
}

export function describeIssued({ names, expiresAt }: Issued): string {
  return `certificate for ${names.join(', ')}, which ${describeEnd(expiresAt)}`;
}

/** Gives nothing while all is well. */
export function describeTrouble({
  names,
  expiresAt,
  failure,
  nextAttemptAt,
}: AcmeStatus): string | undefined {
  if (!failure && expiresAt !== undefined && expiresAt >= Date.now()) return undefined;
  const state =
    expiresAt === undefined
      ? `there is no certificate for ${names.join(', ')} yet`
      : `the certificate for ${names.join(', ')} ${describeEnd(expiresAt)}, and is not renewed yet`;
  // No reload ends a wait that the authority has asked for.
  const remedy =
    failure && failure.cause !== 'rateLimited'
      ? ", or after a reload as soon as the authority's limits allow"
      : '';
  const next =
    nextAttemptAt > Date.now()
      ? `the next attempt is at ${formatTime(nextAttemptAt)}${remedy}`
      : 'an attempt is under way';
  // With no failure, only the limit on certificates can hold an attempt back.
  const cause =
    failure?.message ?? (nextAttemptAt > Date.now() && 'the authority has issued one only lately');
  return `${state}${cause ? `: ${cause}` : ''}; ${next}`;
}
