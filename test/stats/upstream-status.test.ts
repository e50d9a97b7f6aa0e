import { expect, test } from 'vitest';
import { upstreamStatus } from '../../src/stats/upstream-status.js';

const [WORKED, FAILED] = [{ time: 1 }, { time: 1, problem: 'refused' }];

test.each([
  [{ up: 0, down: 2, untried: 0 }, WORKED, 'down'],
  [{ up: 1, down: 1, untried: 0 }, FAILED, 'up'],
  [{ up: 0, down: 1, untried: 1 }, WORKED, 'untried'],
  [{ up: 0, down: 0, untried: 0 }, FAILED, 'down'],
])('a pool with the members %j, after the use %j, is %s', (memberCounts, used, state) => {
  expect(upstreamStatus({ name: 'pool', memberCounts }, used).state).toBe(state);
});

test('a member shows its last check or its last use, whichever is newer', () => {
  const upstream = { name: 'a', checked: { time: 2, problem: 'silent' } };
  expect(upstreamStatus(upstream, WORKED)).toEqual({ name: 'a', state: 'down', problem: 'silent' });
  expect(upstreamStatus(upstream, { time: 3 })).toEqual({ name: 'a', state: 'up', problem: null });
});
