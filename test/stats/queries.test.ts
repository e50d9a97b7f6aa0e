// What is kept of DNS queries, of which a house sends many.
import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { formatMetrics } from '../../src/admin/metrics.js';
import { parseAddress } from '../../src/net/address.js';
import { Destination } from '../../src/net/destination.js';
import { Blocked } from '../../src/routing/blocked.js';
import { MAX_FAILURES, MAX_FAILURES_EACH } from '../../src/stats/devices.js';
import { MAX_RECENT_IN_ALL } from '../../src/stats/recent.js';
import { Recorder } from '../../src/stats/recorder.js';
import { Statistics } from '../../src/stats/statistics.js';
import { MAX_KEYS, SHOWN } from '../../src/stats/tables.js';

const SETUP = { version: '1.0.0', startedAt: 0, lists: [], upstreams: [] };
const TV = { client: '192.0.2.40', user: null };
const RULE = { action: 'block', text: 'ads.example', source: 'ads.txt:1' };
const blocked = (block = {}) => ({
  outcome: 'blocked',
  error: Blocked.withoutStack({ rule: RULE, ...block }),
});
const FAILED = { outcome: 'failed', error: new Error('no answer'), rcode: 'SERVFAIL' };

function worker(statistics = new Statistics(), keepsNames = true) {
  const events = new EventEmitter();
  const recorder = new Recorder({ events, openTransfers: () => [], connectionCount: 0 }, keepsNames);
  const emit = (event) => events.emit('request', { client: { address: TV.client }, outcome: 'ok', ...event });
  const collect = () => (statistics.add(0, recorder.take()), statistics);
  return {
    events,
    collect,
    tunnel: (host, more?) => emit({ protocol: 'connect', destination: Destination.of(host, 443), ...more }),
    ask: (name, { type = 'A', rcode = 'NOERROR', source = 'cache', ...more } = {}) =>
      emit({
        protocol: 'dns',
        destination: Destination.ofName(name),
        query: { type, rcode, source },
        ...more,
      }),
    status: () => collect().status(SETUP),
    failures: () => collect().devices.failuresOf(TV, 0),
    metrics: () => formatMetrics(collect().status(SETUP), statistics.counts, {}).match(/^leproxy_dns.*/gm),
  };
}

const destinations = (rows) => rows.map(({ destination }) => destination);

test.each(['one worker', 'another worker'])('a flood in %s pushes out nothing of another kind', (where) => {
  const statistics = new Statistics();
  const quiet = worker(statistics);
  const busy = where === 'one worker' ? quiet : worker(statistics);
  quiet.tunnel('tunnel.ads.example', blocked());
  quiet.ask('name.ads.example', blocked());
  for (let i = 0; i < 3 * MAX_KEYS; i++) {
    busy.ask(`${i}.example`, i % 2 ? FAILED : {});
    if (i % 100 === 0) busy.events.emit('refused', { protocol: 'dns', client: {}, kind: 'client' });
    if (i % 5000 === 4999) [quiet, busy].forEach(({ collect }) => collect());
  }
  const wanted = expect.arrayContaining(['tunnel.ads.example:443', 'name.ads.example']);
  const { recent } = busy.status();
  expect([destinations(recent), destinations(busy.failures())]).toEqual([wanted, wanted]);
  expect(recent.length).toBeLessThanOrEqual(MAX_RECENT_IN_ALL);
  expect(busy.failures()).toHaveLength(MAX_FAILURES_EACH + 2);
  expect(statistics.counts.used.size).toBeLessThanOrEqual(MAX_KEYS);
});

test("the blocked names of many devices stay bounded, and leave a device its requests' failures", () => {
  const { ask, tunnel, collect, failures } = worker();
  for (let i = 0; i < MAX_FAILURES_EACH; i++) tunnel(`${i}.example`, blocked());
  for (let i = 0; i < 2 * MAX_FAILURES; i++)
    ask(`${i}.ads.example`, { ...blocked(), client: { address: `192.0.2.${i % 100}` } });
  expect(failures().filter(({ protocol }) => protocol === 'connect')).toHaveLength(MAX_FAILURES_EACH);
  const { devices } = collect();
  const names = devices.list().flatMap((each) => devices.failuresOf(each, 0));
  expect(names.filter(({ protocol }) => protocol === 'dns').length).toBeLessThanOrEqual(MAX_FAILURES);
});

test('a name shows once for its types, as blocked if one was, and one that does not exist is no failure', () => {
  const { ask, failures, status } = worker();
  ask('ads.example', blocked());
  ask('ads.example', { type: 'AAAA', ...blocked() });
  ask('ads.example', { type: 'HTTPS', ...FAILED });
  ask('typo.example', { rcode: 'NXDOMAIN' });
  expect(failures()).toMatchObject([{ protocol: 'dns', destination: 'ads.example', outcome: 'blocked' }]);
  expect(status().totals).toMatchObject({ allowed: 1, blocked: 2, failed: 1, queries: 4 });
});

test.each([
  ['ads.example', { rule: { ...RULE, profile: 'tv' } }, { pattern: 'ads.example', profile: 'tv' }],
  ['shop.example', { alias: 'ads.example' }, { pattern: 'shop.example', profile: null }],
  ['shop.example', { address: parseAddress('fd00::1') }, { pattern: '[fd00::1]', profile: null }],
  ['shop.example', { rule: { ...RULE, source: '--block-private' } }, null],
  ['.', {}, null],
  ['1.2.3.4', {}, null],
])('the remedy for %s, blocked by %o, is %j', (name, block, remedy) => {
  const { ask, failures } = worker();
  ask(name, blocked(block));
  expect(failures()[0].remedy).toEqual(remedy);
});

test('the top lists have only the names of sites, and the device has all its queries', () => {
  const { ask, status } = worker();
  const others = [
    '.',
    '1.2.3.4',
    '_ldap._tcp.example',
    '1.2.0.192.in-addr.arpa',
    'b._dns-sd._udp.lan',
    '1.ip6.arpa',
  ];
  for (const name of [...others, 'site.example']) for (const more of [{}, blocked()]) ask(name, more);
  ask('typo.example', { rcode: 'NXDOMAIN' });
  const { mostUsed, mostBlocked, people } = status().lastHour;
  const site = [{ host: 'site.example', requests: 1 }];
  expect([mostUsed, mostBlocked]).toEqual([site, site]);
  expect(people).toMatchObject([{ requests: 15, blocked: 7, mostBlocked: site }]);
});

test('of the people who move no bytes, those with the most queries are shown', () => {
  const { ask, status } = worker();
  for (let i = 0; i < 2 * SHOWN.people; i++) ask('a.example', { client: { address: `198.51.100.${i}` } });
  for (const type of ['A', 'AAAA']) ask('a.example', { type });
  expect(status().users[0].user).toBe(TV.client);
});

test('the metrics count types and sources from the first query on, also with no names kept', () => {
  const { ask, tunnel, metrics, status } = worker(new Statistics(), false);
  tunnel('a.example');
  expect([metrics(), status().totals.queries]).toEqual([null, undefined]);
  ask('a.example', { source: 'upstream' });
  for (const type of ['TYPE998', 'TYPE999']) ask('a.example', { type, rcode: 'RCODE99' });
  expect(metrics()).toEqual([
    'leproxy_dns_queries_total{type="A"} 1',
    'leproxy_dns_queries_total{type="other"} 2',
    'leproxy_dns_answers_total{source="cache",rcode="other"} 2',
    'leproxy_dns_answers_total{source="upstream",rcode="NOERROR"} 1',
  ]);
  expect(JSON.stringify(status())).not.toMatch(/example|192\./);
});
