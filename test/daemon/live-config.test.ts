import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LiveConfig } from '../../src/daemon/live-config.js';
import { applyUpdate, createUpdate, enqueue } from '../../src/daemon/config-update.js';

test('each change sees the one before, and one that fails changes nothing', async () => {
  const applied = [];
  const config = new LiveConfig('a' as never, async (next) => void applied.push(next));
  const results = await Promise.allSettled([
    config.update((now) => nextTurn(`${now}b` as never)),
    config.update(() => Promise.reject(new Error('broken'))),
    config.update((now) => `${now}c` as never),
  ]);
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  expect([applied, config.current]).toEqual([['ab', 'abc'], 'abc']);
});

test('a worker that is slow to take one change holds up no other', async () => {
  const config = new LiveConfig('a' as never, (next: unknown) =>
    next === 'b' ? new Promise(() => {}) : nextTurn(),
  );
  void config.update(() => 'b' as never);
  await config.update(() => 'c' as never);
  expect(config.current).toBe('c');
});

test('a worker is sent only the lists that it lacks', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((location) => ({ location }));
  const [x, y] = ['x', 'y'].map((digest) => ({ digest, members: [digest] }));
  const [before, after] = [
    { lists: [a, b], proxyLists: [x] },
    { lists: [b, c], proxyLists: [y, x], users: 'new' },
  ] as never[];
  const update = createUpdate(before, after);
  expect(update.lists).toEqual([1, c]);
  expect(update.proxyLists.map(({ members }) => members)).toEqual([['y'], []]);
  expect(applyUpdate(structuredClone(before), structuredClone(update))).toEqual(after);
});

test('changes that wait for a worker are merged, but not those that close tunnels with those that do not', () => {
  const waitingAfter = (counts) =>
    counts.reduce((waiting, closings, step) => enqueue({ closings: 0 }, waiting, { closings, step }), []);
  expect(waitingAfter([0, 0, 1, 2, 2, 2, 3]).map(({ step }) => step)).toEqual([1, 3, 5, 6]);
  const many = waitingAfter(Array.from({ length: 100 }, (_, step) => step >> 1));
  expect([many.length, many.at(-1).step]).toEqual([32, 99]);
});
