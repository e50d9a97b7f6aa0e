import type { Member } from '../connectors/pools/member.js';
import type { Pool } from '../connectors/pools/pool.js';
import type { MemberStatus, PoolStatus } from '../stats/status.js';

/** Of a larger pool, the page and the metrics name only the first so many, and count all. */
const MAX_SHOWN = 50;
const MAX_PROBLEM_LENGTH = 500;

function stateOf({ health }: Member): MemberStatus['state'] {
  if (!health) return 'untried';
  return health.problem === undefined ? 'up' : 'down';
}

/** @param keepsNames If not, what went wrong for a client is not told, since it may name the destination. */
export function poolStatus({ members }: Pool, keepsNames: boolean): PoolStatus {
  const memberCounts = { up: 0, down: 0, untried: 0 };
  for (const member of members) memberCounts[stateOf(member)]++;
  const statusOf = (member: Member): MemberStatus => {
    const { problem, ms } = member.health ?? {};
    const cause = keepsNames || member.failedCheck ? problem : problem && 'the last attempt failed';
    return {
      name: member.name,
      state: stateOf(member),
      ms: ms === undefined || problem !== undefined ? null : Math.round(ms * 10) / 10,
      problem: cause?.slice(0, MAX_PROBLEM_LENGTH) ?? null,
    };
  };
  return { members: members.slice(0, MAX_SHOWN).map(statusOf), memberCounts };
}
