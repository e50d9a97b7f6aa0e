/** What the pools know about their members. */
import { type Member, timestamp } from '../connectors/pools/member.js';
import type { Pool } from '../connectors/pools/pool.js';
import type { Upstreams } from '../routing/upstreams.js';
import type { MemberStatus, PoolStatus, UpstreamSetup } from '../stats/status.js';
import { stateOfPool } from '../stats/upstream-status.js';
import { largest } from '../stats/tables.js';

/** Of a larger pool, the page and the metrics name only the first so many, and count all. */
const MAX_SHOWN = 50;
const MAX_PROBLEM_LENGTH = 500;

function problemOf({ health, failedCheck }: Member, keepsNames: boolean): string | undefined {
  const problem = health?.problem?.slice(0, MAX_PROBLEM_LENGTH);
  return keepsNames || failedCheck ? problem : problem && 'the last attempt failed';
}

function stateOf(member: Member, pools: Upstreams['pools']): MemberStatus['state'] {
  const { id, health, lastCheck } = member;
  // A member that is a pool itself, and has no check of its own, follows its members.
  const inner = lastCheck ? undefined : pools.get(id);
  const state = inner ? stateOfPool(countStates(inner, pools)) : 'untried';
  if (state !== 'untried' || !health) return state;
  return health.problem === undefined ? 'up' : 'down';
}

function countStates({ members }: Pool, pools: Upstreams['pools']): PoolStatus['memberCounts'] {
  const counts = { up: 0, down: 0, untried: 0 };
  for (const member of members) counts[stateOf(member, pools)]++;
  return counts;
}

function poolStatus(pool: Pool, pools: Upstreams['pools'], keepsNames: boolean): PoolStatus {
  const members = pool.members.slice(0, MAX_SHOWN).map((member): MemberStatus => {
    const [state, ms] = [stateOf(member, pools), member.health?.ms];
    return {
      name: member.name,
      state,
      ms: ms === undefined || state === 'down' ? null : Math.round(ms * 10) / 10,
      problem: state === 'down' ? (problemOf(member, keepsNames) ?? 'all of its members are down') : null,
    };
  });
  return { members, memberCounts: countStates(pool, pools) };
}

/** @param keepsNames If not, what went wrong for a client is not told, since it may name the destination. */
export function healthOf(name: string, { pools }: Upstreams, keepsNames: boolean): Partial<UpstreamSetup> {
  const pool = pools.get(name);
  if (pool) return poolStatus(pool, pools, keepsNames);
  const asMember = [...pools.values()].flatMap((each) => each.member(name) ?? []);
  const checked = asMember.filter(({ lastCheck }) => lastCheck);
  const [latest] = largest(checked, 1, ({ health }) => health?.at ?? 0);
  if (!latest?.health) return {};
  const time = Date.now() - (timestamp() - latest.health.at);
  return { checked: { time, problem: problemOf(latest, keepsNames) } };
}
