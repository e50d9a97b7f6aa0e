import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import { MAX_KEYS } from '../../src/stats/tables.js';
import { formatMetrics } from '../../src/admin/metrics.js';
import { MAX_RECENT } from '../../src/stats/recent.js';
import { MAX_OPEN, Recorder } from '../../src/stats/recorder.js';
import { Statistics } from '../../src/stats/statistics.js';

const MINUTE = 60_000;
const SETUP = { version: '1.0.0', startedAt: 0, lists: [], upstreams: [{ name: 'vpn', description: '' }] };
const USAGE = { memoryBytes: 1, descriptors: undefined, droppedLogLines: 0 };

function serving(keepsHistory = true) {
  const [events, open] = [new EventEmitter(), new Set()];
  const recorder = new Recorder({ events, openTransfers: () => open, connectionCount: 1 }, keepsHistory);
  const visit = (host, more = {}) => ({
    protocol: 'connect',
    client: { address: '192.0.2.1' },
    destination: Destination.of(host, 443),
    ...{ outcome: 'ok', bytesUp: 0, bytesDown: 0, durationMs: 0, ...more },
  });
  return {
    events,
    open,
    recorder,
    visit,
    request: (host, more?) => events.emit('request', visit(host, more)),
  };
}

function statusOf(...recorders) {
  const statistics = new Statistics();
  recorders.forEach((recorder, id) => statistics.add(id, recorder.take()));
  return { statistics, status: statistics.status(SETUP) };
}

test('a flood of names and clients leaves the tables bounded and the top right', () => {
  const { recorder, request } = serving();
  const statistics = new Statistics();
  for (let i = 0; i < 3 * MAX_KEYS; i++) {
    request(`host${i}.example`, { client: { user: `user${i}` } });
    if (i % 100 === 0) request('often.example');
    if (i % 1000 === 999) statistics.add(0, recorder.take());
  }
  const { recent, mostUsed, users } = statistics.status(SETUP);
  expect(Math.max(statistics.counts.used.size, statistics.counts.users.size)).toBeLessThanOrEqual(MAX_KEYS);
  expect(mostUsed[0]).toEqual({ host: 'often.example', requests: (3 * MAX_KEYS) / 100 });
  expect([recent.length, users.length]).toEqual([MAX_RECENT.request, 50]);
});

test('the chart holds the last hour by the minute, and the totals hold all', () => {
  const { recorder, request } = serving();
  const statistics = new Statistics();
  for (const [minute, outcome] of [
    [0, 'ok'],
    [1, 'blocked'],
    [60, 'timeout'],
  ]) {
    request('a.example', { outcome });
    statistics.add(0, recorder.take(), minute * MINUTE + 5);
  }
  const { minutes, totals } = statistics.status(SETUP, 60 * MINUTE + 10);
  expect(minutes).toHaveLength(60);
  expect(minutes[0]).toMatchObject({ time: MINUTE, allowed: 0, blocked: 1 });
  expect(minutes[59]).toMatchObject({ time: 60 * MINUTE, allowed: 0, failed: 1 });
  expect(totals).toMatchObject({ allowed: 1, blocked: 1, failed: 1 });
});

test('each byte of a transfer is counted once, when it is first seen', () => {
  const { events, open, recorder, visit } = serving();
  const transfer = visit('a.example', { bytesDown: 10 });
  open.add(transfer);
  const counted = [recorder.take(), recorder.take()];
  transfer.bytesDown = 25;
  open.clear();
  events.emit('transfer', transfer);
  expect([...counted, recorder.take()].map(({ counts }) => counts.bytesDown)).toEqual([10, 0, 15]);
});

test('the largest open transfers of all processes are shown, until their process ends', () => {
  const processes = [serving(), serving()];
  for (let i = 0; i < 2 * MAX_OPEN; i++)
    processes[i % 2].open.add(processes[0].visit('a.example', { bytesUp: i }));
  const { statistics, status } = statusOf(...processes.map(({ recorder }) => recorder));
  expect([status.open.length, status.open.at(-1).bytesUp, status.openConnections]).toEqual([
    MAX_OPEN,
    MAX_OPEN,
    2,
  ]);
  statistics.processEnded(1);
  const after = statistics.status(SETUP);
  expect([after.open[0].bytesUp, after.openConnections, after.totals]).toEqual([
    2 * MAX_OPEN - 2,
    1,
    status.totals,
  ]);
});

test('without history, no destination or client gets into a report', () => {
  const { events, open, recorder, visit, request } = serving(false);
  request('a.example');
  open.add(visit('a.example', { bytesUp: 3 }));
  events.emit('refused', { ...visit('a.example'), kind: 'invalid', reason: 'a.example is odd' });
  recorder.noteUpstream('vpn', 'no route to a.example');
  const { status } = statusOf(recorder);
  expect(status).toMatchObject({
    totals: { allowed: 1, failed: 1, bytesUp: 3 },
    upstreams: [{ state: 'down' }],
  });
  expect(JSON.stringify(status)).not.toMatch(/example|192\./);
});

test('a cause is kept short and printable', () => {
  const { recorder, request } = serving();
  request('a.example', { outcome: 'failed', error: new Error(`\n${'x'.repeat(9000)}`) });
  expect(recorder.take().recent[0].cause).toMatch(/^\\u000ax{499}…$/);
});

test('the buckets of the histogram add up, and include their bound', () => {
  const { recorder, request } = serving();
  for (const connectMs of [1, 5, 6, 99_988, undefined]) request('a.example', { connectMs });
  const { statistics, status } = statusOf(recorder);
  const text = formatMetrics(status, statistics.counts, USAGE);
  for (const [bound, count] of [
    ['0.001', 1],
    ['0.005', 2],
    ['30', 3],
    ['+Inf', 4],
  ])
    expect(text).toContain(`_bucket{le="${bound}"} ${count}\n`);
  expect(text).toContain('_sum 100\nleproxy_connect_duration_seconds_count 4\n');
});

test('a label is escaped', () => {
  const { statistics, status } = statusOf();
  const lists = [{ source: 'a"b\\c\nd', kind: 'block-list', entries: 1, loadedAt: 0 }];
  expect(formatMetrics({ ...status, lists }, statistics.counts, USAGE)).toContain(
    String.raw`{list="a\"b\\c\nd",`,
  );
});

test('what happened while the clock was ahead does not hide what happens after it is corrected', () => {
  const { recorder, request } = serving();
  const [statistics, now] = [new Statistics(), Date.now()];
  onTestFinished(() => void vi.useRealTimers());
  const failAt = (time, hosts, problem) => {
    vi.setSystemTime(time);
    for (const host of hosts) request(host, { outcome: 'failed', error: new Error(problem) });
    recorder.noteUpstream('vpn', problem);
    statistics.add(0, recorder.take());
  };
  failAt(2 * now, Array(MAX_RECENT.request).fill('a.example'), 'then');
  failAt(now, ['a.example'], 'now');
  const { recent, upstreams, devices } = statistics.status(SETUP);
  expect([recent[0].time, upstreams[0].problem, devices[0].lastSeen]).toEqual([now, 'now', now]);
});
