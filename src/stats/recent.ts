/** The latest requests. Each kind has places of its own, so that a flood of one pushes out no other. */
import type { RecentRequest } from './status.js';

export const MAX_RECENT = { request: 200, allowedQuery: 100, blockedQuery: 100, failedQuery: 50 };
export const MAX_RECENT_IN_ALL = Object.values(MAX_RECENT).reduce((sum, count) => sum + count);

/** The outcome of a request that was asked for its login. */
export const CHALLENGED = 'challenged';

export type Kind = keyof typeof MAX_RECENT;

export function kindOf({ protocol, outcome }: Pick<RecentRequest, 'protocol' | 'outcome'>): Kind {
  if (protocol !== 'dns') return 'request';
  return outcome === 'ok' ? 'allowedQuery' : outcome === 'blocked' ? 'blockedQuery' : 'failedQuery';
}

/** Takes them, and gives them, oldest first. A challenge stays only while it is the last that came from its address. */
export function latestOfEachKind(requests: readonly RecentRequest[]): RecentRequest[] {
  const left = { ...MAX_RECENT };
  const seen = new Set<RecentRequest['client']>();
  const isAnswered = ({ client, protocol, outcome }: RecentRequest): boolean => {
    const hasLater = seen.has(client);
    if (protocol !== 'dns') seen.add(client);
    return hasLater && outcome === CHALLENGED;
  };
  return requests
    .toReversed()
    .filter((request) => !isAnswered(request) && left[kindOf(request)]-- > 0)
    .reverse();
}
