/** The latest requests. Each kind has places of its own, so that a flood of one pushes out no other. */
import type { RecentRequest } from './status.js';

export const MAX_RECENT = { request: 200, allowedQuery: 100, blockedQuery: 100, failedQuery: 50 };
export const MAX_RECENT_IN_ALL = Object.values(MAX_RECENT).reduce((sum, count) => sum + count);

export type Kind = keyof typeof MAX_RECENT;

export function kindOf({ protocol, outcome }: Pick<RecentRequest, 'protocol' | 'outcome'>): Kind {
  if (protocol !== 'dns') return 'request';
  return outcome === 'ok' ? 'allowedQuery' : outcome === 'blocked' ? 'blockedQuery' : 'failedQuery';
}

/** Takes them, and gives them, oldest first. */
export function latestOfEachKind(requests: readonly RecentRequest[]): RecentRequest[] {
  const left = { ...MAX_RECENT };
  return requests
    .toReversed()
    .filter((request) => left[kindOf(request)]-- > 0)
    .reverse();
}
