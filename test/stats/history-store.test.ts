import { cpSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { HistoryStore } from '../../src/stats/history-store.js';
import { StateFolder } from '../../src/state/state-folder.js';
import { DAY_MS, HOUR_MS } from '../../src/stats/local-days.js';
import { emptyTally } from '../../src/stats/counts.js';
import { emptyTables, increase, trafficOf } from '../../src/stats/tables.js';
import { file, folder } from '../support/servers.js';

const NOW = Date.parse('2026-01-02T12:00Z');
const SAMPLE = new URL('../fixtures/release-2/page/history-2026-01-01.json', import.meta.url);

beforeEach(
  () => void vi.useFakeTimers({ now: NOW, toFake: ['Date', 'setInterval', 'clearInterval', 'performance'] }),
);
afterEach(() => void vi.useRealTimers());

/** It leaves out the thousands of timers in between. */
async function runFor({ store, state }, ms) {
  await store.close();
  state.close();
  vi.advanceTimersByTime(ms);
  await store.save();
}

async function open({ path = folder(), ...options } = {}) {
  const warnings: string[] = [];
  const warn = (message) => void warnings.push(message);
  const state = new StateFolder(path, warn);
  onTestFinished(() => state.close());
  const defaults = { keepMs: 30 * DAY_MS, showsNames: true, timezone: 'UTC', warn };
  const store = await HistoryStore.open(state, { ...defaults, ...options });
  return {
    path,
    store,
    state,
    warnings,
    count: (time = NOW, tables = emptyTables()) =>
      store.history.add({ ...emptyTally(), allowed: 1 }, tables, time),
    report: (days, now = NOW) => JSON.parse([...store.history.reportAsJson(days, now)].join('')),
    files: () => readdirSync(path).filter((name) => name.endsWith('.json')),
  };
}

function withSample() {
  const path = folder();
  cpSync(SAMPLE, join(path, 'history-2026-01-01.json'));
  return path;
}

test('a day that release 2 stored opens whole', async () => {
  const { report, warnings } = await open({ path: withSample() });
  const { hours, mostUsed, mostBlocked, people } = JSON.parse(readFileSync(SAMPLE, 'utf8'));
  expect(report(2)).toMatchObject({ hours, mostUsed, mostBlocked, people });
  expect(report(2).days[0]).toMatchObject({ date: '2026-01-01', allowed: 8, blocked: 3, people });
  expect([report(1).hours, warnings]).toEqual([[], []]);
});

test('--no-log hides the names that an earlier run stored', async () => {
  const { report } = await open({ path: withSample(), showsNames: false });
  expect(report(2).hours).toHaveLength(2);
  expect(JSON.stringify(report(2))).not.toMatch(/example|192/);
});

test('traffic is on the disk within a minute, and nothing is written without traffic', async () => {
  const { path, store, count, files } = await open();
  count();
  expect(files()).toEqual([]);
  vi.advanceTimersByTime(55_000);
  await expect.poll(files).toEqual(['history-2026-01-02.json']);
  rmSync(join(path, files()[0]));
  store.history.add(emptyTally(), emptyTables(), NOW);
  await store.save();
  expect(files()).toEqual([]);
});

test('an old day is deleted, at the start and while it runs', async () => {
  expect((await open({ path: withSample(), keepMs: HOUR_MS })).files()).toEqual([]);
  const { store, count, files, report } = await open({ path: withSample(), keepMs: 2 * DAY_MS });
  count();
  await store.save(NOW + 1.5 * DAY_MS);
  expect([files(), report(2).hours.length]).toEqual([['history-2026-01-02.json'], 1]);
});

test('a clock that is far ahead deletes nothing, however often it starts so', async () => {
  const path = withSample();
  for (const days of [40, 40, 41, 4000]) {
    vi.setSystemTime(NOW + days * DAY_MS);
    const { store, state, count, report } = await open({ path });
    count(Date.now());
    expect(report(367, Date.now()).mostUsed).toEqual([]);
    await store.close();
    state.close();
  }
  vi.setSystemTime(NOW);
  expect((await open({ path })).report(2).days[0]).toMatchObject({ allowed: 8 });
});

test('after a long break, old days go once a week of traffic has confirmed the clock', async () => {
  const { store, count, files } = await open({ path: withSample() });
  for (let day = 100; day < 107; day++) {
    expect(files()).toContain('history-2026-01-01.json');
    count(NOW + day * DAY_MS);
    await store.save(NOW + day * DAY_MS);
  }
  expect(files()).not.toContain('history-2026-01-01.json');
});

test('a day goes once the proxy has run for as long as it is kept, even if it lies in the future', async () => {
  vi.setSystemTime(NOW - 400 * DAY_MS);
  const { store, files } = await open({ path: withSample(), keepMs: HOUR_MS });
  expect(files()).toHaveLength(1);
  vi.advanceTimersByTime(HOUR_MS + 1);
  await store.save();
  expect(files()).toEqual([]);
});

test.each([
  ['long past', 100, 21],
  ['in the future', -400, 30],
])(
  'a day that is %s goes, also if the proxy runs for hours at a time and has no traffic',
  async (_, off, runs) => {
    const path = withSample();
    for (let run = 0; run < runs; run++) {
      vi.setSystemTime(NOW + (off + run) * DAY_MS);
      const { store, state, files } = await open({ path, keepMs: 10 * DAY_MS });
      expect(files()).toHaveLength(1);
      await runFor({ store, state }, 8 * HOUR_MS + 1);
      state.close();
    }
    expect(readdirSync(path)).toEqual([]);
  },
);

test('the sample of release 3 opens whole, with the time for which it has been in doubt', async () => {
  const path = folder();
  cpSync(new URL('../fixtures/release-3/state', import.meta.url), path, { recursive: true });
  vi.setSystemTime(NOW + 100 * DAY_MS);
  const { store, files, report } = await open({ path });
  expect(report(2).days[0]).toMatchObject({ allowed: 8 });
  vi.advanceTimersByTime(HOUR_MS);
  await store.save();
  expect(files()).not.toContain('history-2026-01-01.json');
});

test('the sample with queries opens whole, and they are stored again', async () => {
  const path = folder();
  cpSync(new URL('../fixtures/release-3/queries', import.meta.url), path, { recursive: true });
  const { store, report } = await open({ path });
  expect(report(2).hours.map(({ queries }) => queries)).toEqual([85, undefined]);
  store.history.add({ ...emptyTally(), allowed: 2, queries: 2 }, emptyTables(), NOW - DAY_MS);
  await store.save();
  const stored = JSON.parse(readFileSync(join(path, 'history-2026-01-01.json'), 'utf8'));
  expect([stored.hours[0].queries, report(2).days[0].queries]).toEqual([87, 87]);
});

test('days without traffic under a running proxy delay no deletion', async () => {
  const { store, state, files } = await open({ path: withSample(), keepMs: 4 * DAY_MS });
  await runFor({ store, state }, 3.9 * DAY_MS);
  expect(files()).toEqual([]);
});

test('traffic in 1970 is stored in a sound file, and moves to the day on which the clock is set', async () => {
  vi.setSystemTime(5000);
  const first = await open({ timezone: 'Asia/Kolkata' });
  first.count(5000);
  await first.store.close();
  first.state.close();
  expect(readFileSync(join(first.path, 'history-1970-01-01.json'), 'utf8')).not.toContain(':-');
  vi.setSystemTime(NOW);
  const { report, files, warnings } = await open({ path: first.path });
  expect([report(1).days[0].allowed, files(), warnings]).toEqual([1, ['history-2026-01-02.json'], []]);
});

test('a damaged day is named and left alone, and the others open', async () => {
  const path = withSample();
  const damaged = file('history-2026-01-02.json', '{"format":1,"updatedAt":1,"hours":[{"time":"x"}]}', path);
  const { store, count, report, warnings } = await open({ path });
  count();
  await store.save();
  expect(warnings).toEqual([expect.stringContaining(`${damaged} is damaged`)]);
  expect([readFileSync(damaged, 'utf8'), report(2).hours.length]).toEqual([
    expect.stringContaining('"x"'),
    3,
  ]);
});

test('a day of endless long names stays below 200 kB', async () => {
  const { path, store, count, files } = await open();
  const tables = emptyTables();
  for (let i = 0; i < 3000; i++) {
    const [host, person] = [String(i).padEnd(253, 'x'), String(i % 300).padEnd(255, 'y')];
    for (const table of [tables.used, tables.blocked]) increase(table, host, 1e9);
    increase(tables.blockedByPerson, `${host} ${person}`, 1e9);
    Object.assign(trafficOf(tables, person), { requests: 1e9, blocked: 1e9, bytesUp: 1e14, bytesDown: 1e14 });
  }
  for (let hour = -12; hour < 12; hour++) count(NOW + hour * HOUR_MS, tables);
  await store.save();
  expect(statSync(join(path, files()[0])).size).toBeLessThan(200_000);
});

test.each([
  ['Asia/Kolkata', '2026-01-02T19:00Z', '2026-01-03', '2026-01-02T18:30Z', 0],
  ['Europe/Berlin', '2026-10-25T22:30Z', '2026-10-25', '2026-10-24T22:00Z', 24],
  ['Pacific/Kiritimati', '2026-01-02T11:10Z', '2026-01-03', '2026-01-02T10:00Z', 1],
])('days and hours follow the clock in %s', async (timezone, time, date, midnight, hour) => {
  const { count, report } = await open({ timezone });
  count(Date.parse(time));
  const since = Date.parse(midnight);
  expect(report(1, Date.parse(time))).toMatchObject({
    since,
    hours: [{ time: since + hour * HOUR_MS }],
    days: [{ date, allowed: 1 }],
  });
});
