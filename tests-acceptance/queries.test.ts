// Queries, transparent ports and forwards in the log, the metrics, the admin API, explain and replay.
import { expect, test } from 'vitest';
import { file } from '../test/support/servers.js';
import { dial } from '../test/support/wire.js';
import { house, houseFlags, TV } from './support/house.js';
import { finish, PATIENTLY } from './support/leproxy.js';

const NAMES = ['ads.test', 'alias.test', 'inside.test', 'mask.icloud.com'];

test.each([1, 2])(
  'with %d worker(s), each block of a query has a remedy that holds at once',
  async (count) => {
    const run = await house([`--workers=${count}`]);
    for (const name of [...NAMES, 'typo.test', 'site.test']) await run.lookUp(name);
    await run.counted(18);
    const { body: failures } = await run.api('GET', `/api/failures?client=${TV}`);
    const patterns = failures.map(({ destination, remedy }) => [destination, remedy.pattern]).sort();
    expect(patterns).toEqual(NAMES.map((name) => [name, name === 'inside.test' ? '198.51.100.1' : name]));
    expect(await run.metrics()).toMatchObject({
      'leproxy_requests_total{protocol="dns",outcome="blocked"}': 10,
      'leproxy_dns_queries_total{type="HTTPS"}': 6,
      'leproxy_dns_answers_total{source="local",rcode="NXDOMAIN"}': 3,
    });
    expect((await run.api('GET', '/api/history?days=1')).body.days).toMatchObject([
      { blocked: 10, queries: 18 },
    ]);

    for (const { destination, listener, remedy } of failures.toReversed()) {
      // As the top lists ask, which do not know who came in where.
      const asked = `destination=${destination}&listener=${run.port}&listener=${listener}&remedy`;
      expect((await run.api('GET', `/api/explain?${asked}`)).body.remedy).toEqual(remedy);
      expect((await run.api('POST', '/api/rules', { action: 'allow', ...remedy })).status).toBe(201);
      expect(await run.lookUp(destination)).toMatch(/^19[28]\./);
    }
  },
);

test('the log tells what --report-only lets through, and a replay of it lists the same names', async () => {
  const run = await house(['--report-only']);
  for (const name of [...NAMES, 'site.test', '.']) await run.tv.ask(name);
  await run.output(/looked up \. A/);
  expect(run.stdout).toContain(
    `dns://${TV} looked up inside.test A (198.51.100.1, from the DNS server) would be blocked by 198.51.100.0/24\n`,
  );
  const { stdout } = await finish(['check', `--replay=${file('log', run.stdout)}`, ...run.flags]);
  expect(stdout.match(/(?<=^ {2}1 {2})\S+/gm)).toEqual(NAMES);
  expect(stdout).toContain('Replayed 6 request(s): 4 would change. 0 line(s) could not be read.');
});

test('with --no-log, queries are counted and no name or device is kept', async () => {
  const run = await house(['--no-log']);
  await run.lookUp('ads.test');
  await expect.poll(async () => (await run.data()).totals.blocked, PATIENTLY).toBe(3);
  const paths = ['/api/status', '/api/history', '/metrics', `/api/failures?client=${TV}`];
  const shown = await Promise.all(paths.map(run.read));
  run.child.kill();
  await run.exit;
  expect([run.stdout, run.stderr, ...shown].join()).not.toMatch(/ads\.test|127\.0\.0\.40/);
});

test('explain asks about a query on the port of the name server', async () => {
  const flags = ['--serve-dns=127.0.0.1:5353', '--listener=5353', ...(await houseFlags())];
  const { code, stdout } = await finish(['explain', 'https://Alias.test/', ...flags]);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^alias\.test is blocked\n.*alias of cdn\.ads\.test/s),
  ]);
});

test('transparent ports and forwards show under their own protocols, and are replayed', async () => {
  const run = await house(['--transparent=127.0.0.1:0', '--forward=0=db.ads.test:5432']);
  const [transparent, forward] = (await run.data()).listeners.slice(-2);
  (await dial(transparent)).send('GET / HTTP/1.1\r\nHost: tv.ads.test\r\n\r\n');
  await run.output(/ transparent:\/\/127\.0\.0\.1 failed to connect to tv\.ads\.test:\d+ \(blocked/);
  // A blocked forward resets its client, which may come before the connect has ended.
  await dial(forward).catch(({ code }) => expect(code).toBe('ECONNRESET'));
  await run.output(/ forward:\/\/127\.0\.0\.1 failed to connect to db\.ads\.test:5432 \(blocked/);
  expect((await run.api('GET', '/api/failures?client=127.0.0.1')).body).toMatchObject([
    { protocol: 'transparent', listener: transparent, remedy: { pattern: 'tv.ads.test' } },
    { protocol: 'forward', listener: forward, remedy: { pattern: 'db.ads.test' } },
  ]);
  expect(await run.metrics()).toMatchObject({
    'leproxy_requests_total{protocol="transparent",outcome="blocked"}': 1,
    'leproxy_requests_total{protocol="forward",outcome="blocked"}': 1,
  });
  const { stdout } = await finish(['check', `--replay=${file('log', run.stdout)}`]);
  expect(stdout).toContain('Replayed 2 request(s): 2 would change. 0 line(s) could not be read.');
});
