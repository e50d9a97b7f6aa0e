import type { UpstreamResult } from './recorder.js';
import type { PoolStatus, UpstreamSetup, UpstreamStatus } from './status.js';

/** A pool is up while any member is, and down when all are. */
export function stateOfPool({ up, down, untried }: PoolStatus['memberCounts']): UpstreamStatus['state'] {
  if (up > 0) return 'up';
  return down > 0 && untried === 0 ? 'down' : 'untried';
}

/** @param used How the last attempt of a client went. */
export function upstreamStatus(
  { checked, ...upstream }: UpstreamSetup,
  used: UpstreamResult | undefined,
): UpstreamStatus {
  const { members, memberCounts } = upstream;
  const ofMembers = memberCounts && stateOfPool(memberCounts);
  if (ofMembers === 'up') return { ...upstream, state: 'up', problem: null };
  if (ofMembers === 'down')
    return { ...upstream, state: 'down', problem: used?.problem ?? members?.[0]?.problem ?? null };
  const latest = checked && checked.time >= (used?.time ?? 0) ? checked : used;
  // A pool with no member that is known to work has not earned an "up" from the members that it once had.
  const state = latest?.problem ? 'down' : latest && !ofMembers ? 'up' : 'untried';
  return { ...upstream, state, problem: latest?.problem ?? null };
}
