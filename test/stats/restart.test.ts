// The last hour after a restart, and today after a change of the time zone.
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { StateFolder } from '../../src/state/state-folder.js';
import { emptyTally } from '../../src/stats/counts.js';
import { HistoryStore } from '../../src/stats/history-store.js';
import { DAY_MS, HOUR_MS } from '../../src/stats/local-days.js';
import { emptyTables, increase, trafficOf } from '../../src/stats/tables.js';
import { file, folder } from '../support/servers.js';

const NOW = Date.parse('2026-01-02T12:00Z');
const MINUTE = 60_000;

beforeEach(() => void vi.useFakeTimers({ now: NOW, toFake: ['Date', 'setInterval', 'clearInterval'] }));
afterEach(() => void vi.useRealTimers());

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
    warnings,
    block(time, ...hosts) {
      const tables = emptyTables();
      for (const host of hosts) {
        increase(tables.blocked, host);
        increase(tables.blockedByPerson, `${host} ann`);
        trafficOf(tables, 'ann').blocked++;
      }
      for (const each of [store.history, store.lastHour])
        each.add({ ...emptyTally(), blocked: hosts.length }, tables, time);
    },
    hour: (now = Date.now()) => ({ minutes: store.lastHour.tallies(now), ...store.lastHour.topLists(now) }),
    report: (days) => JSON.parse([...store.history.reportAsJson(days, Date.now())].join('')),
    files: () => readdirSync(path).filter((name) => name.endsWith('.json')),
    async restart(changes = {}) {
      await store.close();
      state.close();
      return open({ path, ...options, ...changes });
    },
  };
}

function withSample() {
  const path = folder();
  cpSync(new URL('../fixtures/release-3/hour', import.meta.url), path, { recursive: true });
  return path;
}

describe('the last hour', () => {
  test('is the same after a restart, and each minute leaves it in its turn', async () => {
    const first = await open();
    first.block(NOW - 50 * MINUTE, 'old.example', 'both.example');
    first.block(NOW, 'both.example');
    const second = await first.restart();
    expect(second.hour()).toEqual(first.hour());
    expect(second.hour().people).toMatchObject([{ person: 'ann', blocked: 3, mostBlocked: { length: 2 } }]);
    expect(second.hour(NOW + 20 * MINUTE).mostBlocked).toEqual([{ host: 'both.example', requests: 1 }]);
  });

  test('is on the disk within a minute, for a start after a crash', async () => {
    const first = await open();
    first.block(NOW, 'ads.example');
    vi.advanceTimersByTime(MINUTE - 1000);
    await expect.poll(first.files).toEqual(['history-2026-01-02.json', 'last-hour.json']);
    const path = folder();
    for (const name of first.files()) cpSync(join(first.path, name), join(path, name));
    const second = await open({ path });
    expect([second.hour(), second.report(1)]).toEqual([first.hour(), first.report(1)]);
  });

  test('opens whole from the sample of release 3', async () => {
    const { hour, warnings } = await open({ path: withSample() });
    const mostBlocked = [{ host: 'ads.example', requests: 1 }];
    expect(hour()).toMatchObject({
      mostUsed: [{ host: 'news.example', requests: 3 }],
      mostBlocked,
      people: [{ person: 'ann', requests: 5, blocked: 1, bytesUp: 15, bytesDown: 250, mostBlocked }],
    });
    const busy = hour().minutes.filter(({ allowed }) => allowed > 0);
    expect([busy, warnings]).toMatchObject([[{ queries: 1 }, { failed: 1 }], []]);
  });

  test('shows no stored name with --no-log, and stores none again', async () => {
    const { hour, store, path } = await open({ path: withSample(), showsNames: false });
    expect(JSON.stringify(hour())).not.toMatch(/example|ann/);
    store.lastHour.add({ ...emptyTally(), allowed: 1 }, emptyTables(), NOW);
    await store.save();
    expect(readFileSync(join(path, 'last-hour.json'), 'utf8')).toMatch(/"names":\[\].*"bytesDown":200/);
  });

  test('is kept no longer than the history, and its file goes with its last minute', async () => {
    const { hour, store, files } = await open({ path: withSample(), keepMs: 10 * MINUTE });
    expect(hour().mostBlocked).toEqual([]);
    expect(files()).toEqual(['last-hour.json']);
    await store.save(NOW + 11 * MINUTE);
    expect(files()).toEqual([]);
  });

  test('is not read without history, and is deleted all the same', async () => {
    const { hour, store, files } = await open({ path: withSample(), keepMs: 0 });
    expect(hour().mostUsed).toEqual([]);
    await store.deleteAll();
    expect(files()).toEqual([]);
  });

  test('in a damaged file is named and left alone', async () => {
    const text = readFileSync(join(withSample(), 'last-hour.json'), 'utf8').replace('[[0,2]]', '[[9,2]]');
    const path = folder();
    const damaged = file('last-hour.json', text, path);
    const { block, store, warnings } = await open({ path });
    block(NOW, 'a.example');
    await store.save();
    expect([warnings, readFileSync(damaged, 'utf8')]).toEqual([
      [expect.stringContaining('is damaged')],
      text,
    ]);
  });

  test('stays small under endless long names', async () => {
    const { block, store, path } = await open();
    for (let minute = 59; minute >= 0; minute--) {
      const hosts = Array.from({ length: 200 }, (_, i) => `${minute}-${i}`.padEnd(253, 'x'));
      block(NOW - minute * MINUTE, ...hosts);
    }
    await store.save();
    expect(statSync(join(path, 'last-hour.json')).size).toBeLessThan(50_000);
  });
});

describe.each(['a restart', 'a reload'])('a change of the time zone by %s', (way) => {
  const change = async (run, timezone) => {
    if (way === 'a restart') return run.restart({ timezone });
    run.store.setTimezone(timezone);
    return run;
  };

  test.each([
    ['UTC', 'Pacific/Kiritimati'],
    ['Pacific/Kiritimati', 'Pacific/Pago_Pago'],
    ['Europe/Berlin', 'Asia/Kathmandu'],
  ])('from %s to %s keeps what was counted just now, once', async (from, to) => {
    const first = await open({ timezone: from });
    first.block(NOW - 2 * DAY_MS, 'earlier.example');
    first.block(NOW - MINUTE, 'ads.example');
    const changed = await change(first, to);
    changed.block(NOW, 'ads.example');
    const mostBlocked = [{ host: 'ads.example', requests: 2 }];
    const { since, hours, ...today } = changed.report(1);
    expect(today).toMatchObject({ days: [{ blocked: 2 }], mostBlocked });
    expect(hours.filter(({ time }) => time < since || (time - since) % HOUR_MS !== 0)).toEqual([]);
    const back = await changed.restart({ timezone: from });
    expect(back.report(1)).toMatchObject({ days: [{ blocked: 2 }], mostBlocked });
    expect(back.report(5).days.reduce((sum, { blocked }) => sum + blocked, 0)).toBe(3);
  });

  test('leaves the hours before the new midnight to yesterday', async () => {
    const first = await open();
    first.block(NOW - 5 * HOUR_MS, 'morning.example', 'morning.example');
    first.block(NOW, 'noon.example');
    const { days } = (await change(first, 'Pacific/Kiritimati')).report(2);
    expect(days).toMatchObject([{ blocked: 2 }, { blocked: 1 }]);
  });
});
