// The proxy and its tools agree, whichever port a client takes, however late a fact comes, and in every worker.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, file, folder, manual, upstream } from '../test/support/servers.js';
import { dial } from '../test/support/wire.js';
import { helloTo } from '../test/wire/tls-hellos.js';
import { finish, PATIENTLY, proxy } from './support/leproxy.js';
import { withPortProfile } from './support/profiles.js';
import { associate, datagram, udpEcho } from './support/udp.js';
import { replaceWorkers, through, workersOf } from './support/workers.js';

describe('a profile that holds by the port', () => {
  test.each([1, 2])('is known to explain and the page, with %i worker(s)', async (workers) => {
    const run = await withPortProfile([`--workers=${workers}`]);
    const { second } = run;
    expect([await run.visit(run.port), await run.visit(second)]).toEqual([200, 403]);
    await run.counted(2);
    const { people, recent, devices } = await run.data();
    expect(people).toMatchObject([{ person: '127.0.0.1', profiles: ['tv'] }]);
    expect(recent.find(({ outcome }) => outcome === 'blocked').listener).toBe(second);
    expect(devices[0].listeners.sort()).toEqual([run.port, second].sort());
    expect((await run.api('GET', '/api/failures?client=127.0.0.1')).body).toMatchObject([
      { listener: second },
    ]);

    const ask = async (query) => (await run.api('GET', `/api/explain?destination=b.test${query}`)).body;
    const blocked = { decision: 'blocked', profiles: ['tv'], rule: { profile: 'tv' } };
    expect(await ask(`&listener=${second}`)).toMatchObject(blocked);
    expect(await ask(`&listener=${run.port}&listener=${second}`)).toMatchObject(blocked);
    expect(await ask(`&listener=${run.port}`)).toMatchObject({ decision: 'allowed', notes: [] });
    expect((await ask('')).notes).toEqual([`clients of port ${second} are blocked by b.test of profile tv`]);
    expect((await run.data()).listeners).toEqual([run.port, second]);
    expect((await ask(`&listener=${second}&listener=tv`)).error).toContain('listener: "tv" is not a port');
  });

  test('is known to the command', async () => {
    const config = file(
      'leproxy.toml',
      'also-listen = [":8081"]\n[profiles.tv]\nports = [8081]\nblock = ["b.test"]',
    );
    const explain = (listener) =>
      finish(['explain', 'b.test', `--config=${config}`, `--listener=${listener}`]);
    expect(await Promise.all(['0.0.0.0:8081', 8080, 9000, 'unix', 65536].map(explain))).toMatchObject([
      { code: 1, stdout: expect.stringContaining('(--block, profile tv)') },
      { code: 0, stdout: expect.not.stringContaining('note') },
      { code: 0, stdout: expect.stringContaining('these settings do not listen on port 9000') },
      { code: 0, stdout: expect.stringContaining('these settings do not listen on a Unix socket') },
      { code: 64, stderr: expect.stringContaining('--listener: "65536" is not a port') },
    ]);
  });

  test('is named in a note also when its rule is for an address', async () => {
    const dns = await dnsServer({ 'a.test': ['127.0.0.2'], 'b.test': ['127.0.0.3'] });
    const config = file(
      'leproxy.toml',
      'also-listen = [":8081"]\n[profiles.tv]\nports = [8081]\nblock = ["127.0.0.3"]',
    );
    const explain = async (name) => {
      const args = ['explain', name, '--json', `--config=${config}`, `--dns=${dns.authority}`];
      return JSON.parse((await finish(args)).stdout);
    };
    expect(await Promise.all(['a.test', 'b.test', 'none.test'].map(explain))).toMatchObject([
      { decision: 'allowed', notes: [] },
      { decision: 'allowed', notes: ['clients of port 8081 are blocked by 127.0.0.3 of profile tv'] },
      { decision: 'allowed', notes: [expect.stringContaining('address rules were not checked')] },
    ]);
  });

  test.each(['json', 'text'])('makes no change in the replay of a %s log', async (format) => {
    const run = await withPortProfile([`--log-format=${format}`]);
    for (const port of [run.port, run.second]) await run.visit(port);
    await run.output(/blocked by b\.test/);
    const replay = () => finish(['check', '--replay=-', `--config=${run.config}`], { input: run.stdout });
    expect(await replay()).toMatchObject({
      stdout: 'Replayed 2 request(s): 0 would change. 0 line(s) could not be read.\n',
      stderr: format === 'json' ? '' : expect.stringContaining('1 request(s) count as unchanged'),
    });
    writeFileSync(run.config, `[profiles.tv]\nports = [${run.second}]`);
    expect((await replay()).stdout).toMatch(/was blocked by b\.test of profile tv.*1 would change/s);
  });
});

test('a text line that names a profile shows the port, also under --report-only', async () => {
  const config = file(
    'leproxy.toml',
    'also-listen = [":8081"]\n[profiles.tv]\nports = [8081]\nblock = ["b.test"]',
  );
  const input =
    '2026-01-31 12:00:00.000 http://127.0.0.1 connected to b.test:443 would be blocked by b.test of profile tv';
  expect(await finish(['check', '--replay=-', `--config=${config}`], { input })).toMatchObject({
    stdout: expect.stringContaining('1 would change'),
    stderr: '',
  });
});

test('the JSON log names the listener where there are several, and a Unix socket as null', async () => {
  const path = join(folder(), 'proxy.sock');
  const run = await proxy([`--also-listen=${path}`, '--log-format=json', '--block=*']);
  for (const place of [run.port, path]) await (await dial(place)).connect('a.test:1');
  const line = async (nth) => JSON.parse((await run.output(/^.*"event":"request".*$/, nth))[0]);
  expect([(await line(1)).listener, (await line(2)).listener]).toEqual([run.port, null]);
});

test('a replay takes no refusal by a limit, by a pool or of a datagram for a change', async () => {
  const [echo, hop] = [await echoServer(), await upstream('socks5')];
  hop.server.close();
  const config = file(
    'leproxy.toml',
    `udp = true\nclient-connections = 2\nblock = ["b.test"]
    [upstreams]\ndown = { proxy = ["${hop.url}"] }\npool = { of = ["down", "reject"] }
    [[routes]]\nmatch = ["no.test"]\nvia = "reject"\n[[routes]]\nmatch = ["pool.test"]\nvia = "pool"`,
  );
  const run = await proxy([`--config=${config}`]);
  const { send, relay } = await associate(await run.dial());
  await Promise.all([send('no.test', 1, 'x'), send('127.0.0.1', relay.port, 'x')]);
  await run.status('pool.test:1');
  await expect.poll(() => run.status(echo.authority), PATIENTLY).toBe(200);
  expect(await run.status('b.test:1')).toBe(429);
  for (const cause of [/UDP is dropped/, /UDP is not relayed/, /pool\.test.*reject/, /b\.test:1 \(the limit/])
    await run.output(cause);
  const { stdout } = await finish(['check', '--replay=-', `--config=${config}`], { input: run.stdout });
  expect(stdout).toMatch(/^Replayed \d+ request\(s\): 0 would change\. 0 line/);
});

test.each([
  ['a route to reject', '[[routes]]\nmatch = ["b.test"]\nvia = "reject"', false],
  ['a block, after the tunnel was logged', 'block = ["b.test"]', true],
])('a recheck closes a tunnel whose hello meets %s', async (_, toml, isLate) => {
  const [config, server] = [file('leproxy.toml', ''), await manual()];
  const run = await proxy([`--config=${config}`, '--check-sni', '--recheck-tunnels']);
  async function tunnel(name, nth) {
    const client = await run.dial();
    await client.connect(server.authority);
    const far = await server.next();
    if (isLate) far.send('welcome');
    if (isLate) await run.output(/connected to/, nth);
    client.send(helloTo(name));
    await far.read(helloTo(name).length);
    return { client, far };
  }
  const [kept, closed] = [await tunnel('a.test', 1), await tunnel('b.test', 2)];
  writeFileSync(config, toml);
  await run.reload();
  expect(await closed.client.wasReset()).toBe(true);
  await run.output(/failed to connect to .*, as its TLS hello names b\.test\)/);
  kept.client.send('more');
  expect(await kept.far.read(4)).toBe('more');
});

test('an allowed address that comes late counts for a tunnel, a datagram, a BIND and explain', async () => {
  const names = ['tunnel', 'udp', 'bind', 'explain'].map((name) => [`${name}.test`, ['127.0.0.1', '::1']]);
  // The delay is what is tested: the first family has to be used without the second.
  const dns = await dnsServer(Object.fromEntries(names), {
    manner: (_, family) => (family === 6 && sleep(400)) || undefined,
  });
  const [echo, udp] = [await echoServer('::1'), await udpEcho('::1')];
  const flags = [`--dns=${dns.authority}`, '--block=127.0.0.0/8'];
  const run = await proxy([...flags, '--udp', '--socks-bind']);
  const { send, client } = await associate(await run.dial());
  await send('udp.test', udp.port, 'ping');
  expect(await run.status(`tunnel.test:${echo.port}`)).toBe(200);
  expect(await (await run.dial()).socks5('bind.test', 1, undefined, 2)).toBe(0);
  expect((await client.next()).text).toMatch(/ping$/);
  expect(await finish(['explain', 'explain.test', ...flags])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/127\.0\.0\.1 is blocked\n.*::1 is allowed/),
  });
});

test("a datagram is not sent to another worker's relay, until that closes", async () => {
  const [run, echo] = [await proxy(['--udp', '--workers=2']), await udpEcho()];
  const [one, two] = workersOf(run);
  const associateIn = (worker) => through(run, worker, async () => associate(await run.dial()));
  const target = await associateIn(one);
  /** Gives the log line of a datagram that asks the target to pass it on. */
  async function sendOnFrom(worker, nth) {
    const { send } = await associateIn(worker);
    await send('127.0.0.1', target.relay.port, datagram('127.0.0.1', echo.port, 'loop'));
    return (await run.output(new RegExp(`\\w+ to 127\\.0\\.0\\.1:${target.relay.port}\\b.*`), nth))[0];
  }
  expect(await sendOnFrom(two, 1)).toContain('UDP is not relayed there');
  const [fresh] = await replaceWorkers(run, [two]);
  expect(await sendOnFrom(fresh, 2)).toContain('UDP is not relayed there');
  expect(echo.seen).toEqual([]);
  await target.wire.end().rest();
  let lines = 2;
  await expect.poll(() => sendOnFrom(fresh, ++lines), PATIENTLY).toMatch(/^connected/);
});

test('the JSON log names the only listener if a profile has ports, so that a replay needs no guess', async () => {
  const config = file('leproxy.toml', '');
  const run = await proxy([`--config=${config}`, '--log-format=json']);
  const echo = await echoServer();
  writeFileSync(config, `[profiles.tv]\nports = [${run.port}]`);
  await run.reload();
  await run.status(echo.authority);
  await run.output(/"event":"request"/);
  writeFileSync(config, `[profiles.tv]\nports = [${run.port}]\nblock = ["*"]`);
  expect(await finish(['check', '--replay=-', `--config=${config}`], { input: run.stdout })).toMatchObject({
    stdout: expect.stringContaining('1 would change'),
    stderr: expect.not.stringContaining('unchanged'),
  });
});

test.each([
  ['a.test', 1],
  ['b.test', 2],
])('under --report-only, a tunnel with a late hello for %s has %i line(s)', async (name, lines) => {
  const [run, server] = [
    await proxy(['--check-sni', '--report-only', '--block=127.0.0.1', '--block=b.test']),
    await manual(),
  ];
  const client = await run.dial();
  await client.connect(server.authority);
  const far = (await server.next()).send('welcome');
  await run.output(/would be blocked/);
  client.send(helloTo(name));
  await far.read(helloTo(name).length);
  await run.status('bad name:1');
  await run.output(/request refused/);
  expect(run.stdout.match(/connected to/g)).toHaveLength(lines);
});
