import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { echoServer, folder, origin, scripted } from '../test/support/servers.js';
import { get, head } from '../test/support/wire.js';
import { withAdmin } from './support/admin.js';
import { BEHIND_BALANCER, dialAs } from './support/balancer.js';
import { finish, PATIENTLY, proxy } from './support/leproxy.js';
import { ANN, BOB, configured } from './support/profiles.js';
import { associate, UDP_ASSOCIATE, udpEcho } from './support/udp.js';
import { throughEach } from './support/workers.js';

const numbered = (bytes: number) =>
  Array.from({ length: bytes / 10 }, (_, i) => String(i).padStart(10, '.')).join('');

describe('a quota', () => {
  test.each(['1', '2'])('cuts a transfer and refuses new requests, with %s worker(s)', async (workers) => {
    const source = await scripted((wire) => wire.end('x'.repeat(5_000_000)));
    const run = await configured('users = "users"\nquota = "1MB/day"\ntimezone = "UTC"', [
      '--udp',
      `--workers=${workers}`,
    ]);
    const wire = await run.dial();
    await wire.connect(source.authority, BOB);
    expect((await wire.rest()).length).toBeLessThanOrEqual(1_000_000);

    const answer = await (await run.dial()).send(get(source.authority, '/', BOB)).message();
    expect(answer.body).toMatch(
      /^429 Too Many Requests: the quota of 1MB\/day is used up; it renews at \S+ 00:00 \(UTC\)/,
    );
    expect(Number(answer.field('retry-after'))).toBeCloseTo(86_400 - ((Date.now() / 1000) % 86_400), -2);
    expect(await (await run.dial()).socks5('127.0.0.1', source.port, ['bob', 'b'])).toBe(2);
    expect(await (await run.dial()).socks5('0.0.0.0', 0, ['bob', 'b'], UDP_ASSOCIATE)).toBe(2);
    expect(await run.reload()).toBe(true);
    expect([await run.status(source.authority, BOB), await run.status('127.0.0.1:1', ANN)]).toEqual([
      429, 502,
    ]);
    expect((await run.data()).people.find(({ person }) => person === 'bob').quotas).toMatchObject([
      { limit: 1e6, used: 1e6 },
    ]);
    expect(await run.metrics()).toMatchObject({ 'leproxy_limit_refusals_total{limit="quota"}': 4 });
  });

  test('counts both directions of plain requests and of datagrams, each byte once', async () => {
    const site = await origin(
      (request, response) => void request.resume().on('end', () => response.end('y'.repeat(30_000))),
    );
    const run = await configured('quota = "100kB/month"\nudp = true');
    const used = async () => (await run.data()).people[0].quotas[0].used;
    const wire = await run.dial();
    const post = head(
      `POST http://${site.authority}/ HTTP/1.1`,
      `Host: ${site.authority}`,
      'Content-Length: 20000',
    );
    await wire.send(post + 'x'.repeat(20_000)).message();
    const afterPost = await used();
    expect(afterPost - 50_000).toSatisfy((heads: number) => heads > 0 && heads < 500);

    const [echo, association] = [await udpEcho(), await associate(await run.dial())];
    await association.roundTrip(echo, 'z'.repeat(10_000));
    expect(await used()).toBe(afterPost + 20_000);
    await association.send('127.0.0.1', echo.port, 'z'.repeat(40_000));
    expect(await association.wire.wasReset()).toBe(true);
    expect((await wire.send(get(site.authority)).message()).status).toBe(429);
  });
});

test('a rate slows tunnels and plain requests, alters no byte, and is not idleness', async () => {
  const text = numbered(150_000);
  const [echo, site] = [await echoServer(), await origin(text)];
  const run = await proxy(['--rate=200kB/s', '--idle-timeout=500ms']);
  const [tunnel, plain] = [await run.dial(), await run.dial()];
  await tunnel.connect(echo.authority);
  const startedAt = performance.now();
  const [echoed, { body }] = await Promise.all([
    tunnel.end(text).rest(),
    plain.send(get(site.authority)).message(),
  ]);
  expect([echoed === text, body === text]).toEqual([true, true]);
  // A busy machine can only make it slower.
  expect(performance.now() - startedAt).toBeGreaterThan(1300);
});

test('a limit that comes into force holds for tunnels that are open', async () => {
  const echo = await echoServer();
  const run = await configured('');
  const wire = await run.dial();
  await wire.connect(echo.authority);
  await run.rewrite('[profiles.all]\nclient-connections = 1\nquota = "1kB/week"');
  await expect.poll(async () => (await run.data()).people[0].connections, PATIENTLY).toBe(1);
  expect(await run.status(echo.authority)).toBe(429);
  expect(await wire.send('x'.repeat(2000)).wasReset()).toBe(true);
});

describe('--client-connections', () => {
  test('counts an IPv6 /64 as one person', async () => {
    const echo = await echoServer();
    const run = await proxy(['--client-connections=1', '--allow-unprotected', ...BEHIND_BALANCER]);
    const status = async (client) => (await dialAs(client, run.port)).connect(echo.authority);
    expect([
      await status('2001:db8::1'),
      await status('2001:db8::2'),
      await status('2001:db8:0:1::1'),
    ]).toEqual([200, 429, 200]);
  });

  test('holds across workers, and frees the place of a connection that ends', async () => {
    const echo = await echoServer();
    const run = await proxy(['--client-connections=2', '--workers=2']);
    const wires = await throughEach(run, async () => {
      const wire = await run.dial();
      expect(await wire.connect(echo.authority)).toBe(200);
      return wire;
    });
    expect(await run.status(echo.authority)).toBe(429);
    await wires[0].end().rest();
    await expect.poll(() => run.status(echo.authority), PATIENTLY).toBe(200);
    expect(await run.status(echo.authority)).toBe(429);
  });
});

describe('the state folder', () => {
  test('is made only for a quota, keeps it across a restart, and serves one proxy', async () => {
    const [echo, home] = [await echoServer(), folder()];
    const options = { env: { XDG_STATE_HOME: home } };
    await proxy(['--rate=1MB/s', '--client-connections=5'], options);
    expect(readdirSync(home)).toEqual([]);

    const args = ['--quota=1kB/month', '--no-log'];
    const first = await proxy([...args, '--workers=2'], options);
    const wire = await first.dial();
    await wire.connect(`localhost:${echo.port}`);
    await wire.end('x'.repeat(500)).rest();
    expect(await finish(['127.0.0.1:0', ...args], options)).toMatchObject({
      code: 71,
      stderr: expect.stringContaining('is in use by another leproxy'),
    });
    first.child.kill('SIGTERM');
    await first.exit;
    expect(readdirSync(join(home, 'leproxy'))).toEqual(['quotas.json']);
    expect(JSON.parse(readFileSync(join(home, 'leproxy/quotas.json'), 'utf8'))).toEqual({
      format: 1,
      counts: [{ person: '127.0.0.1', scope: '*', used: 1000, since: expect.any(Number) }],
    });
    expect(await (await proxy(args, options)).status(echo.authority)).toBe(429);
  });

  test('is written while the proxy runs, so that a crash loses little', async () => {
    const [echo, state] = [await echoServer(), folder()];
    const args = ['--quota=8B/month', `--state-dir=${state}`];
    const run = await proxy(args);
    const wire = await run.dial();
    await wire.connect(echo.authority);
    await wire.echo();
    await expect.poll(() => existsSync(join(state, 'quotas.json')), PATIENTLY).toBe(true);
    run.child.kill('SIGKILL');
    await run.exit;
    expect(await (await proxy(args)).status(echo.authority)).toBe(429);
  });

  test('leaves a file from a newer release alone, and traffic goes on', async () => {
    const [echo, state] = [await echoServer(), join(folder(), 'state')];
    mkdirSync(state);
    writeFileSync(join(state, 'quotas.json'), '{"format":99}');
    const run = await proxy(['--quota=1MB/day', `--state-dir=${state}`]);
    await run.output(/quotas\.json is from a newer release.*count from zero and are not saved/);
    const wire = await run.dial();
    await wire.connect(echo.authority);
    expect(await wire.end('ping').rest()).toBe('ping');
    run.child.kill('SIGTERM');
    expect([await run.exit, readFileSync(join(state, 'quotas.json'), 'utf8')]).toEqual([0, '{"format":99}']);
  });

  test('opens the sample of release 2', async () => {
    const home = folder();
    cpSync(new URL('../test/fixtures/release-2/profiles', import.meta.url), home, { recursive: true });
    // Its counts began in the year 2200, so that they are never of a period that has passed.
    const run = await withAdmin([`--config=${join(home, 'leproxy.toml')}`]);
    const people = (await run.data()).people.map(({ person, quotas }) => [
      person,
      ...quotas.map(({ used }) => used),
    ]);
    expect(people).toEqual([
      ['bob', 7e9, 5e9],
      ['192.168.1.40', 1234, 0],
      ['2001:db8::/64', 1],
      ['ann', 0],
    ]);
    expect(run.stderr).toBe('');
  });
});
