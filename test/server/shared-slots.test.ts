import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { WorkerSlots, SharedSlots } from '../../src/server/shared-slots.js';

/** A worker whose messages take a turn of the event loop each way. */
function join(shared) {
  const later = (work) => nextTurn().then(work).then(nextTurn);
  const holder = { giveBackSlots: () => later(() => slots.giveBack()) };
  const ask = vi.fn((wanted) => later(() => shared.grant(holder, wanted)));
  const slots = new WorkerSlots(ask);
  shared.join(holder);
  return { slots, ask };
}

test('however clients come and go, as many are served as the limit allows, and no more', async () => {
  const perWorker = fc.array(fc.nat(60), { minLength: 3, maxLength: 3 });
  const rounds = fc.array(fc.record({ come: perWorker, go: perWorker }), { maxLength: 6 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 200 }), rounds, async (limit, steps) => {
    const shared = new SharedSlots(limit);
    const workers = [1, 2, 3].map(() => ({ ...join(shared), open: 0 }));
    const open = () => workers.reduce((sum, worker) => sum + worker.open, 0);
    for (const { come, go } of steps) {
      const wanted = come.reduce((sum, count) => sum + count, open());
      const arrivals = workers.flatMap((worker, i) =>
        Array.from({ length: come[i] }, async () => (await worker.slots.take()) && worker.open++),
      );
      await Promise.all(arrivals);
      expect(open()).toBe(Math.min(limit, wanted));
      for (const [i, worker] of workers.entries())
        for (let left = go[i]; left > 0 && worker.open > 0; left--, worker.open--) worker.slots.release();
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test('far from the limit, the main process is rarely asked', async () => {
  const { slots, ask } = join(new SharedSlots(10_000));
  for (let i = 0; i < 640; i++) await slots.take();
  for (let i = 0; i < 1000; i++) {
    slots.release();
    expect(slots.take()).toBe(true);
  }
  expect(ask).toHaveBeenCalledTimes(10);
});

test('a worker that holds no slots is not asked for any, as it may not be listening yet', async () => {
  const [shared, starting] = [new SharedSlots(1), { giveBackSlots: vi.fn() }];
  shared.join(starting);
  const { slots } = join(shared);
  expect([await slots.take(), await slots.take()]).toEqual([true, false]);
  expect(starting.giveBackSlots).not.toHaveBeenCalled();
});

test('with the main process stuck, only so many clients wait', () => {
  const slots = new WorkerSlots(() => new Promise(() => {}));
  expect(Array.from({ length: 1025 }, () => slots.take()).indexOf(false)).toBe(1024);
});
