import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, test } from 'vitest';
import {
  closedPort,
  echoServer,
  file,
  folder,
  manual,
  origin,
  scripted,
  upstream,
} from '../test/support/servers.js';
import { basic, dial, get, head } from '../test/support/wire.js';
import { ask, withAdmin } from './support/admin.js';
import { curl, finish, PATIENTLY, proxy } from './support/leproxy.js';

const GUARDED = ['/', '/metrics', '/api/status', '/api/events', '/api/explain?destination=a.example'];
const requests = (protocol, outcome) => `leproxy_requests_total{protocol="${protocol}",outcome="${outcome}"}`;
const portOf = (url) => Number(new URL(url).port);

describe('the listener', () => {
  test('is off by default', async () => {
    const run = await proxy();
    run.child.kill();
    await run.exit;
    expect(run.stdout).not.toContain('Status page');
  });

  test('takes a bare port for loopback', async () => {
    expect((await withAdmin()).admin).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  });

  test('serves on a socket path', async () => {
    const path = join(folder(), 'admin.sock');
    await proxy([`--admin=${path}`]);
    expect(await curl('--unix-socket', path, 'http://localhost/metrics')).toContain('leproxy_build_info');
  });

  test('exits with 71 if its port is taken', async () => {
    const { authority } = await manual();
    const { code, stderr } = await finish(['127.0.0.1:0', `--admin=${authority}`]);
    expect([code, stderr]).toEqual([71, expect.stringContaining(`cannot listen on http://${authority}`)]);
  });

  test('only reads, and knows its routes', async () => {
    const run = await withAdmin();
    for (const path of [...GUARDED, '/healthz']) {
      expect(await run.code(path, { method: 'HEAD' })).toBe(200);
      for (const method of ['POST', 'PUT', 'DELETE']) expect(await run.code(path, { method })).toBe(405);
    }
    expect(await run.code('/api')).toBe(404);
    expect(await run.code('/healthz?probe=1')).toBe(200);
  });

  test('serves one small page under a strict policy', async () => {
    const run = await withAdmin();
    const { headers } = await ask(run.admin);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'sha256-/);
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|https?:/);
    expect(headers['cache-control']).toBe('no-store');
    expect(Number(headers['content-length'])).toBeLessThan(40_000);
    expect(await run.read('/')).toMatch(/<style>.+<\/style>.*<script>.+<\/script>/s);
  });

  test('the script beside the page is small too', async () => {
    const run = await withAdmin();
    const [, name] = /<script src="([^"]+)"/.exec(await run.read('/'));
    const { statusCode, headers } = await ask(`${run.admin}/${name}`);
    expect(statusCode).toBe(200);
    expect(Number(headers['content-length'])).toBeLessThan(120_000);
  });

  test('explains a destination as the command does', async () => {
    const rules = ['--block=ads.example', '--allow=ok.ads.example'];
    const run = await withAdmin(rules);
    for (const asked of ['x.ads.example', 'http://ok.ads.example/a?b=c']) {
      const { stdout } = await finish(['explain', asked, '--json', ...rules]);
      expect(await run.read(`/api/explain?destination=${encodeURIComponent(asked)}`)).toBe(stdout.trim());
    }
    expect(await run.code('/api/explain?destination=a+b')).toBe(400);
    expect(JSON.parse(await run.read('/api/explain')).error).toContain('give a host');
  });
});

describe('the guards', () => {
  test.each(['0.0.0.0:0', '[::]:0'])('%s needs a login of its own', async (address) => {
    const { code, stderr } = await finish(['ann:secret@127.0.0.1:0', `--admin=${address}`]);
    expect([code, stderr]).toEqual([64, expect.stringContaining('user:pass@')]);
  });

  test('a login guards all but /healthz, under any Host', async () => {
    const run = await withAdmin([], { admin: 'ops:s%3Acret@:0', listen: 'ann:other@127.0.0.1:0' });
    const headers = { host: 'proxy.example' };
    for (const path of GUARDED) {
      expect(await run.code(path)).toBe(401);
      expect(await run.code(path, { auth: 'ann:other' })).toBe(401);
      expect(await run.code(path, { auth: 'ops:s:cret', headers })).toBe(200);
    }
    expect((await ask(run.admin)).headers['www-authenticate']).toMatch(/^Basic /);
    expect(await run.code('/healthz', { headers })).toBe(200);
    await run.output(/ http:\/\/ann@127\.0\.0\.1 login refused \(.* status page\)$/, GUARDED.length);
    expect(run.stdout + run.stderr).not.toMatch(/cret|other/);
  });

  test('a reload changes the login', async () => {
    const config = file('leproxy.toml', 'admin = "ops:old@:0"');
    const run = await proxy([`--config=${config}`]);
    const codeFor = async (auth) => (await ask(await run.adminUrl(), { auth })).statusCode;
    file('leproxy.toml', 'admin = "ops:new@:0"', join(config, '..'));
    await run.reload();
    expect([await codeFor('ops:old'), await codeFor('ops:new')]).toEqual([401, 200]);
  });

  test('without a login, only localhost and addresses are taken for Host', async () => {
    const run = await withAdmin();
    const others = ['a.example', 'localhost.a.example', '127.0.0.1.a.example', 'a.localhost', 'a@localhost'];
    for (const path of GUARDED) {
      for (const host of ['localhost', 'LOCALHOST:1', '127.0.0.1:9', '[::1]:9', '192.0.2.1'])
        expect(await run.code(path, { headers: { host } }), host).toBe(200);
      for (const host of others) expect(await run.code(path, { headers: { host } }), host).toBe(403);
    }
    expect((await (await dial(portOf(run.admin))).send(head('GET / HTTP/1.0')).head()).status).toBe(403);
  });

  test('another site may link to it, but not ask it', async () => {
    const run = await withAdmin();
    const from = (site, mode) =>
      run.code('/metrics', { headers: { 'sec-fetch-site': site, 'sec-fetch-mode': mode } });
    expect(await from('cross-site', 'no-cors')).toBe(403);
    expect(await from('same-site', 'cors')).toBe(403);
    expect(await from('cross-site', 'navigate')).toBe(200);
  });
});

describe.each([1, 2])('with %i worker(s)', (workers) => {
  const start = (args: string[] = [], options?) => withAdmin([`--workers=${workers}`, ...args], options);

  test('the proxy never leads to the admin port, even if a rule allows it', async () => {
    const hop = await upstream('http');
    for (const args of [['--allow=127.0.0.1', '--allow=localhost'], [`--proxy=${hop.url}`]]) {
      const run = await start(args);
      const port = portOf(run.admin);
      for (const host of ['127.0.0.1', 'localhost', 'LocalHost.', '127.1', '0.0.0.0', '[::ffff:127.0.0.1]']) {
        expect(await run.status(`${host}:${port}`), host).toBe(403);
        expect((await (await run.dial()).send(get(`${host}:${port}`, '/healthz')).head()).status).toBe(403);
      }
      expect(await (await run.dial()).socks5('localhost', port)).toBe(2);
      expect(await (await run.dial()).socks4('127.0.0.1', port)).toBe(0x5b);
    }
    expect(hop.seen).toEqual([]);
  });

  test('/healthz turns 503 while transfers finish', async () => {
    const [run, echo] = [await start(['--shutdown-timeout=1m']), await echoServer()];
    const tunnel = await run.dial();
    await tunnel.connect(echo.authority);
    expect(await run.code('/healthz')).toBe(200);
    await ask(`${run.admin}/api/events`);
    run.child.kill();
    await expect.poll(() => run.code('/healthz'), PATIENTLY).toBe(503);
    expect((await run.data()).state).toBe('stopping');
    expect(await tunnel.echo()).toBe('ping');
    tunnel.end();
    expect(await run.exit).toBe(0);
  });

  test('requests are counted by protocol and outcome, with no host or client in a label', async () => {
    const run = await start(['--block=ads.example'], { listen: 'ann:secret@127.0.0.1:0' });
    const [site, login] = [await origin(), basic('ann:secret')];
    await (await run.dial()).send(get(site.authority, '/', login)).message();
    await (await run.dial()).socks5('127.0.0.1', site.port, ['ann', 'secret']);
    await (await run.dial()).socks4('127.0.0.1', site.port);
    for (let i = 0; i < 6; i++) await run.status('ads.example:443', login);
    await run.status(`127.0.0.1:${await closedPort()}`, login);
    await run.status(site.authority, basic('ann:wrong'));
    await run.status('ads.example:0', login);

    await run.counted(12);
    const metrics = await run.metrics();
    expect(metrics).toMatchObject({
      [requests('http', 'ok')]: 1,
      [requests('socks5', 'ok')]: 1,
      [requests('socks4', 'denied')]: 1,
      [requests('connect', 'blocked')]: 6,
      [requests('connect', 'failed')]: 1,
      [requests('connect', 'denied')]: 1,
      'leproxy_connect_duration_seconds_bucket{le="+Inf"}': 2,
      leproxy_connect_duration_seconds_count: 2,
      leproxy_log_lines_dropped_total: 0,
    });
    expect(metrics.process_resident_memory_bytes).toBeGreaterThan(1e7 * workers);
    expect(metrics.process_open_fds).toBeGreaterThan(5 * workers);
    expect(Object.keys(metrics).join()).not.toMatch(/example|127\.0|ann/);

    const data = await run.data();
    expect(data.totals).toMatchObject({ allowed: 2, blocked: 6, failed: 4 });
    expect(data.minutes.reduce((sum, { blocked }) => sum + blocked, 0)).toBe(6);
    expect(data.mostBlocked).toEqual([{ host: 'ads.example', requests: 6 }]);
    expect(data.mostUsed).toEqual([{ host: '127.0.0.1', requests: 2 }]);
    expect(data.recent).toContainEqual({
      time: expect.any(Number),
      protocol: 'connect',
      client: '127.0.0.1',
      user: 'ann',
      destination: 'ads.example:443',
      outcome: 'blocked',
      cause: 'blocked by ads.example',
    });
    expect(JSON.stringify(data)).not.toContain('secret');
  });

  test('bytes are counted while a tunnel is open, and not again at its end', async () => {
    const [run, server] = [await start(), await manual()];
    const client = await run.dial();
    await client.connect(server.authority);
    const far = await server.next();
    client.send('u'.repeat(1000));
    far.send('d'.repeat(300_000));
    await Promise.all([far.read(1000), client.read(300_000)]);

    const traffic = { bytesUp: 1000, bytesDown: 300_000 };
    const bytes = {
      'leproxy_transferred_bytes_total{direction="up"}': 1000,
      'leproxy_transferred_bytes_total{direction="down"}': 300_000,
    };
    await expect.poll(run.metrics, PATIENTLY).toMatchObject({ ...bytes, leproxy_open_connections: 1 });
    expect((await run.data()).open).toMatchObject([{ destination: server.authority, ...traffic }]);
    client.end();
    far.end();
    await expect.poll(run.metrics, PATIENTLY).toMatchObject({ ...bytes, leproxy_open_connections: 0 });
    expect(await run.data()).toMatchObject({
      open: [],
      users: [{ user: '127.0.0.1', requests: 1, ...traffic }],
    });
  });

  test('an upstream is untried, down, then up, and its password is not shown', async () => {
    const hop = await manual();
    const run = await start([`--proxy=http://bob:secret@${hop.authority}`]);
    const state = async () => [
      (await run.data()).upstreams[0].state,
      (await run.metrics())['leproxy_upstream_up{upstream="--proxy"}'],
    ];
    expect(await state()).toEqual(['untried', 1]);
    for (const [status, expected] of [
      [407, ['down', 0]],
      [200, ['up', 1]],
    ]) {
      const answered = run.status('a.example:443');
      (await hop.next()).send(head(`HTTP/1.1 ${status} Well`));
      await answered;
      await expect.poll(state, PATIENTLY).toEqual(expected);
      expect(await run.read('/api/status')).not.toContain('secret');
    }
  });

  test('--no-log keeps the counts, and no destination or client', async () => {
    const hop = await scripted(async (wire) => wire.end(head(`HTTP/1.1 500 ${(await wire.head()).start}`)));
    const run = await start(['--no-log', '--block=ads.example', `--proxy=${hop.authority}`]);
    const client = () => dial({ port: run.port, localAddress: '127.0.0.77' });
    await (await client()).connect('ads.example:443');
    await (await client()).connect('site.example:443');
    await run.counted(2);
    const data = await run.data();
    expect(data).toMatchObject({
      keepsHistory: false,
      totals: { blocked: 1, failed: 1 },
      recent: [],
      users: [],
    });
    expect(JSON.stringify(data) + (await run.read('/metrics'))).not.toMatch(/example|127\.0\.0\.77/);
  });

  test('history is bounded, and a viewer that does not read holds up nothing', async () => {
    const run = await start(['--block=example']);
    await ask(`${run.admin}/api/events`);
    const client = await run.dial();
    for (let i = 0; i < 500; i++) await client.send(get(`host${i}.example`)).message();
    await run.counted(500);
    const { recent, mostBlocked, minutes, totals } = await run.data();
    expect([recent.length, mostBlocked.length, minutes.length, totals.blocked]).toEqual([200, 10, 60, 500]);
    expect(recent[0].destination).toBe('host499.example:80');
  });
});

test('a timeout has an outcome of its own', async () => {
  const run = await withAdmin([`--proxy=${(await manual()).authority}`, '--connect-timeout=50ms']);
  expect(await run.status('a.example:443')).toBe(504);
  expect((await run.metrics())[requests('connect', 'timeout')]).toBe(1);
});

test("each list's size and last good load are shown, and follow a reload", async () => {
  const [before, list] = [Math.floor(Date.now() / 1000), file('ads.txt', 'a.example\nb.example\n')];
  const run = await withAdmin([`--block-list=${list}`]);
  const labels = `{list="${list}",kind="block-list"}`;
  const metrics = await run.metrics();
  expect(metrics[`leproxy_list_entries${labels}`]).toBe(2);
  expect(metrics[`leproxy_list_last_success_timestamp_seconds${labels}`]).toBeGreaterThanOrEqual(before);
  file('ads.txt', 'a.example\n', join(list, '..'));
  await run.reload();
  expect((await run.data()).lists).toMatchObject([{ source: list, entries: 1, problem: null }]);
});

test('the event stream brings the status again and again', async () => {
  const run = await withAdmin(['--block=ads.example']);
  const input = await ask(`${run.admin}/api/events`);
  expect(input.headers['content-type']).toBe('text/event-stream');
  const seen: number[] = [];
  for await (const line of createInterface({ input })) {
    if (line === '') continue;
    seen.push(JSON.parse(line.replace(/^data: /, '')).totals.blocked);
    if (seen.length === 1) await run.status('ads.example:443');
    if (seen.includes(1)) break;
  }
  input.destroy();
  expect([seen[0], seen.at(-1)]).toEqual([0, 1]);
});

test('viewers are limited, and one that leaves frees its place', async () => {
  const run = await withAdmin();
  const viewers = await Promise.all(Array.from({ length: 32 }, () => ask(`${run.admin}/api/events`)));
  expect([await run.code('/api/events'), await run.code('/healthz')]).toEqual([503, 200]);
  viewers[0].destroy();
  await expect.poll(() => run.code('/api/events'), PATIENTLY).toBe(200);
});
