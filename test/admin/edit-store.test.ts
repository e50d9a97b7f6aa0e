// Timed rules and the pause on a clock that jumps, while the proxy runs and between its starts.
import { cpSync, readdirSync } from 'node:fs';
import { uptime } from 'node:os';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { EditStore } from '../../src/admin/edit-store.js';
import { StateFolder } from '../../src/state/state-folder.js';
import { file, folder } from '../support/servers.js';

vi.mock('node:os', async (original) => ({ ...(await original()), uptime: vi.fn() }));

const [MINUTE, HOUR] = [60_000, 3_600_000];
const NOW = Date.parse('2027-01-05T12:00Z');
const UNSET = -NOW / HOUR;
const RULE = { action: 'block', pattern: 'a.test', profile: null };

beforeEach(() => {
  vi.useFakeTimers({ now: NOW, toFake: ['Date', 'performance'] });
  vi.mocked(uptime).mockImplementation(() => performance.now() / 1000);
});
afterEach(() => void vi.useRealTimers());

async function open(path = folder()) {
  const state = new StateFolder(path, (message) => expect.fail(message));
  onTestFinished(() => state.close());
  await state.open();
  let edits;
  let closings = 0;
  const store = await EditStore.open(state, async ({ next, save, close }) => {
    const changed = next({ edits });
    await save?.(changed);
    if (close && changed.edits !== edits) closings++;
    ({ edits } = changed);
  });
  return {
    store,
    closings: () => closings,
    stop: () => state.close(),
    addBoth: () => Promise.all([store.addRule({ ...RULE, durationMs: HOUR }), store.pause(HOUR)]),
    /** The minutes that the timed rules and the pause have left. It makes a change, so that the file is written. */
    async left() {
      await store.removeRule(
        (await store.addRule({ ...RULE, pattern: 'other.test', durationMs: null })).rule.id,
      );
      const ends = [...edits.rules.map(({ endsAt }) => endsAt), edits.pausedUntil ?? []].flat();
      return ends.map((time) => (time - Date.now()) / MINUTE);
    },
  };
}

/** Each step has the hours that the clock is off by, and the minutes that are left then. */
async function expectSteps(steps, restarts) {
  const path = folder();
  let proxy;
  for (const step of steps.split(', ')) {
    const [hours, minutes] = step.split(' ').map(Number);
    if (restarts) proxy?.stop();
    vi.setSystemTime(NOW + Math.round(hours * HOUR));
    if (!proxy) await (proxy = await open(path)).addBoth();
    else if (restarts) proxy = await open(path);
    expect([step, await proxy.left()]).toEqual([step, minutes ? [minutes, minutes] : []]);
  }
}

describe.each([false, true])('with a restart at each jump: %s', (restarts) => {
  test.each([
    ['back and right', '0 60, -48 60, 0.5 30, 1 0'],
    ['a little ahead and right', '0 60, 2 0, 0.5 30'],
    ['1970 and right', `0 60, ${UNSET} 60, 0.5 30`],
    ['made in 1970', `${UNSET} 60, 0 60, 0.5 30, 1 0`],
    ['made far ahead', '9000 60, 0 60, 0.5 30, 1 0'],
    ['what has ended stays so in 1970', `0 60, 2 0, ${UNSET} 0, -48 0, 3 0`],
  ])('%s', (_, steps) => expectSteps(steps, restarts));
});

test('a start far ahead ends nothing for good', () => expectSteps('0 60, 9000 0, 9000 0, 0.5 30', true));

test('a long jump under a running proxy ends nothing', () =>
  expectSteps('0 60, 0.5 30, 9000 30, 0.75 15', false));

test.each([
  ['1970', UNSET, 0],
  ['1970, and a late correction', UNSET, 2],
  ['an earlier year', -9000, 0],
  ['the time of the last shutdown', 0.25, 0],
])('what ended while the machine was off ends when a boot with %s is corrected', async (_, hours, later) => {
  const path = folder();
  const before = await open(path);
  await before.store.addRule({ ...RULE, durationMs: 5 * HOUR });
  await before.store.pause(5 * HOUR);
  before.stop();
  vi.setSystemTime(NOW + Math.round(hours * HOUR));
  const proxy = await open(path);
  vi.advanceTimersByTime(later * HOUR);
  expect(await proxy.left()).toHaveLength(2);
  vi.setSystemTime(NOW + 72 * HOUR);
  expect(await proxy.left()).toEqual([]);
});

test.each([UNSET, -9000])(
  'a pause of an earlier release keeps its end through a clock that is off by %i hours',
  async (hours) => {
    const path = folder();
    file('page-rules.json', JSON.stringify({ format: 1, rules: [], pausedUntil: NOW + HOUR }), path);
    vi.setSystemTime(NOW + Math.round(hours * HOUR));
    const proxy = await open(path);
    vi.advanceTimersByTime(2 * HOUR);
    expect(await proxy.left()).toHaveLength(1);
    vi.setSystemTime(NOW + 3 * HOUR);
    expect(await proxy.left()).toEqual([]);
  },
);

test('a long sleep of the machine is no jump', async () => {
  const proxy = await open();
  await proxy.addBoth();
  vi.setSystemTime(NOW + 100 * HOUR);
  vi.mocked(uptime).mockReturnValue(100 * 3600);
  expect(await proxy.left()).toEqual([]);
});

test('what has run its time does not come back with the clock', async () => {
  const proxy = await open();
  await proxy.addBoth();
  vi.advanceTimersByTime(HOUR);
  vi.setSystemTime(NOW);
  expect(await proxy.left()).toEqual([]);
});

test('the sample of release 3 opens whole', async () => {
  const path = folder();
  cpSync(new URL('../fixtures/release-3/state', import.meta.url), path, { recursive: true });
  vi.setSystemTime(NOW - 48 * HOUR + MINUTE);
  const proxy = await open(path);
  expect(await proxy.left()).toEqual([59, 59]);
  vi.setSystemTime(NOW + 10 * MINUTE);
  expect(await proxy.left()).toEqual([50, 50, 50]);
});

test.each([true, false])(
  'a rule closes tunnels at its end as it did at its start, also after a restart: %s',
  async (close) => {
    const path = folder();
    const before = await open(path);
    await before.store.addRule({ ...RULE, durationMs: HOUR }, { close });
    before.stop();
    const proxy = await open(path);
    vi.advanceTimersByTime(HOUR);
    expect([await proxy.left(), proxy.closings()]).toEqual([[], Number(close)]);
  },
);

test('every kind of pattern that a rule takes is read back after a restart', async () => {
  const path = folder();
  const before = await open(path);
  const patterns = ['2001:db8::1-2001:db8::5', '10.0.0.0/255.0.0.0', '192.0.2.10-20:80', 'service:x:443'];
  for (const pattern of patterns) await before.store.addRule({ ...RULE, pattern, durationMs: HOUR });
  before.stop();
  expect(await (await open(path)).left()).toEqual(patterns.map(() => 60));
});

test('an edit that the settings refuse is not written', async () => {
  const path = folder();
  const state = new StateFolder(path, (message) => expect.fail(message));
  const store = await EditStore.open(state, async ({ save }) => save && Promise.reject(new Error('refused')));
  await expect(store.addRule({ ...RULE, durationMs: null })).rejects.toThrow('refused');
  expect(readdirSync(path)).toEqual([]);
});
