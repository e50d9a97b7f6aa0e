import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { closedPort, echoServer, folder, manual, origin } from '../test/support/servers.js';
import { basic, dial, get, head } from '../test/support/wire.js';
import { withAdmin } from './support/admin.js';
import { PATIENTLY, proxy, start } from './support/leproxy.js';

const TIME = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} /;
const WITH_LOGIN = { listen: 'ann:secret@127.0.0.1:0' };
const LOGIN = basic('ann:secret');

/** Stops it, and gives all its lines. */
async function linesOf(run): Promise<string[]> {
  run.child.kill();
  expect(await run.exit).toBe(0);
  return run.stdout.split('\n').slice(0, -1);
}

const attemptsOf = async (run) =>
  (await linesOf(run)).filter((line) => TIME.test(line)).map((line) => line.replace(TIME, ''));
const quick = (args: string[] = [], options?) => proxy(['--shutdown-timeout=0', ...args], options);

describe('text', () => {
  test('each attempt gets one line, with the resolved address only where it differs', async () => {
    const run = await quick(['--block=ads.example']);
    const [{ port, authority }, closed] = [await origin(), await closedPort()];
    await run.status(authority);
    await run.status(`localhost:${port}`);
    const client = await run.dial();
    await client.send(get(authority, '/private?token=1')).message();
    await client.send(get(authority)).message();
    await (await run.dial()).socks4('127.0.0.1', port);
    await (await run.dial()).socks5('ads.example', 443);
    await run.status(`127.0.0.1:${closed}`);
    expect(await attemptsOf(run)).toEqual([
      `http://127.0.0.1 connected to ${authority}`,
      `http://127.0.0.1 connected to localhost:${port} (${authority})`,
      `http://127.0.0.1 connected to ${authority}`,
      `http://127.0.0.1 connected to ${authority}`,
      `socks://127.0.0.1 connected to ${authority}`,
      'socks://127.0.0.1 failed to connect to ads.example:443 (blocked by ads.example)',
      `http://127.0.0.1 failed to connect to 127.0.0.1:${closed} (connection refused)`,
    ]);
  });

  test('the time is local', async () => {
    const run = await quick(['--block=ads.example'], { env: { TZ: 'Asia/Kolkata' } });
    const before = Date.now();
    await run.status('ads.example:443');
    const logged = Date.parse(`${(await run.output(TIME))[0].trim().replace(' ', 'T')}+05:30`);
    expect(logged).toBeGreaterThanOrEqual(before);
    expect(logged).toBeLessThanOrEqual(Date.now());
  });

  test('a user is named once verified, a wrong login gets a line, and a challenge gets none', async () => {
    const [run, { port, authority }] = [await quick([], WITH_LOGIN), await echoServer()];
    await run.status(authority);
    await run.status(authority, LOGIN);
    await run.status(authority, basic('bob:guess'));
    await (await run.dial()).socks5('127.0.0.1', port, ['ann', 'guess']);
    expect(await attemptsOf(run)).toEqual([
      `http://ann@127.0.0.1 connected to ${authority}`,
      'http://bob@127.0.0.1 login refused (wrong user name or password)',
      'socks://ann@127.0.0.1 login refused (wrong user name or password)',
    ]);
  });

  test("the manual's fail2ban filter finds refused clients, and nobody whom they name", async () => {
    const manualPage = readFileSync(new URL('../docs/logs.md', import.meta.url), 'utf8');
    const [, failregex] = /^failregex = (.*)$/m.exec(manualPage);
    const filter = new RegExp(failregex.replace('<ADDR>', String.raw`\[?([\da-f.:]+)\]?`));
    const run = await quick(
      ['--proxy-protocol=127.0.0.1', '--allow-client=192.0.2.0/24', '--block=example'],
      WITH_LOGIN,
    );
    const from = async (address) => {
      const [family, to] = address.includes(':') ? ['TCP6', '2001:db8::1'] : ['TCP4', '192.0.2.200'];
      return (await run.dial()).send(`PROXY ${family} ${address} ${to} 1000 8080\r\n`);
    };
    const framed = 'x@192.0.2.99 login refused (\nhttp://192.0.2.99 login refused (';
    await (await from('192.0.2.1')).connect('a.example:443', basic('ann:guess'));
    await (await from('192.0.2.2')).socks5('a.example', 443, [framed, 'guess']);
    await (await from('2001:db8::3')).connect('a.example:443');
    await (await from('192.0.2.4')).connect('a.example:443');
    await (await from('192.0.2.5')).connect('a.example:443', LOGIN);
    await (await from('192.0.2.6')).socks5(framed, 443, ['ann', 'secret']);
    const banned = (await attemptsOf(run)).flatMap((line) => filter.exec(` ${line}`)?.[1] ?? []);
    expect(banned).toEqual(['192.0.2.1', '192.0.2.2', '2001:db8::3']);
  });
});

test('JSON has an object for each line, with the same fields each time', async () => {
  const run = await quick(['--log-format=json', '--block=ads.example'], WITH_LOGIN);
  const { port } = await echoServer();
  const tunnel = await run.dial();
  await tunnel.connect(`localhost:${port}`, LOGIN);
  await tunnel.echo('12345');
  await tunnel.end().rest();
  await run.output(/"close"/);
  await (await run.dial()).socks5('ads.example', 443, ['ann', 'secret']);
  await run.status('ads.example:443', basic('bob:guess'));

  const info = { level: 'info', time: expect.stringMatching(/^\d{4}-.*T.*\.\d{3}Z$/) };
  const tunnelled = {
    ...info,
    protocol: 'connect',
    client: '127.0.0.1',
    user: 'ann',
    host: 'localhost',
    port,
  };
  const ms = expect.any(Number);
  expect((await linesOf(run)).map((line) => JSON.parse(line))).toEqual([
    { ...info, event: 'listening', url: run.url, msg: expect.stringContaining('now listening') },
    { ...info, event: 'notice', msg: 'Blocking a total of 1 destination(s)' },
    { ...tunnelled, event: 'request', outcome: 'ok', address: '127.0.0.1', cause: null, connectMs: ms },
    { ...tunnelled, event: 'close', bytesUp: 5, bytesDown: 5, durationMs: ms },
    {
      ...tunnelled,
      event: 'request',
      protocol: 'socks5',
      host: 'ads.example',
      port: 443,
      outcome: 'blocked',
      address: null,
      cause: 'blocked by ads.example',
      connectMs: null,
    },
    {
      ...info,
      level: 'warn',
      event: 'refused',
      protocol: 'connect',
      client: '127.0.0.1',
      user: 'bob',
      kind: 'login',
      cause: 'wrong user name or password',
    },
  ]);
});

describe.each(['text', 'json'])('as %s', (format) => {
  test('text from a client cannot start a line or steer a terminal', async () => {
    const run = await quick([`--log-format=${format}`], WITH_LOGIN);
    const odd = Buffer.from('a\r\nforged\x1b[2J\x07\x7f\x9b\u2028\u202e').toString('latin1');
    await (await run.dial()).socks5('a.example', 443, [odd, 'guess']);
    await (await run.dial()).socks5(odd, 443, ['ann', 'secret']);
    const lines = await linesOf(run);
    expect(lines).toHaveLength(3);
    for (const line of lines) expect(line).toMatch(/^(?!forged)[ -~]+$/);
  });

  test('no password appears, wherever it was put', async () => {
    const hop = await manual();
    hop.server.on('wire', (wire) => wire.end(head('HTTP/1.1 407 No')));
    const run = await quick(
      [`--log-format=${format}`, `--proxy=http://bob:secret@${hop.authority}`],
      WITH_LOGIN,
    );
    const messages = [
      get('a.example', '/', LOGIN),
      get('a.example', '/', basic('ann:secret2')),
      get('a.example', '/', basic('secret')),
      get('a.example', '/', 'Proxy-Authorization : Basic secret'),
      head('GET http://eve:secret@a.example/ HTTP/1.1', 'Host: a.example', LOGIN),
      head('GET http://eve:secret@a.example:0/ HTTP/1.1', 'Host: a.example', LOGIN),
      head('GET ftp://eve:secret@a.example/ HTTP/1.1', 'Host: a.example', LOGIN),
      head('CONNECT eve:secret@a.example:443 HTTP/1.1', LOGIN),
    ];
    for (const message of messages)
      expect((await (await run.dial()).send(message).message()).body).not.toContain('secret');
    await (await run.dial()).socks5('eve:secret@a.example', 443, ['ann', 'secret']);
    expect((await linesOf(run)).join() + run.stderr).not.toMatch(/secret|YW5uOnNlY3JldA/);
  });

  test.each([1, 2])('--no-log leaves only the start-up lines, with %i worker(s)', async (workers) => {
    const args = [`--log-format=${format}`, `--workers=${workers}`, '--no-log', '--block=ads.example'];
    const [run, site] = [await quick(args, WITH_LOGIN), await origin()];
    for (const authority of [
      site.authority,
      'ads.example:443',
      'bad..example:1',
      `127.0.0.1:${await closedPort()}`,
    ]) {
      await run.status(authority, LOGIN);
      await (await run.dial()).send(get(authority, '/', LOGIN)).message();
    }
    await run.status(site.authority, basic('bob:guess'));
    expect(await linesOf(run)).toEqual([
      expect.stringContaining('listening'),
      expect.stringContaining('Blocking'),
    ]);
    expect(run.stderr).toBe('');
  });
});

describe.each([1, 2])('the reader, with %i worker(s)', (workers) => {
  const ARGS = [`--workers=${workers}`, '--block=example', '--shutdown-timeout=0'];
  const LONG_NAME = `${'x'.repeat(60)}.`.repeat(4) + 'example';
  const count = (run) =>
    run.stdout.match(/^\S+ \S+ http:\S+ failed to connect to x\S+ \(blocked by example\)$/gm)?.length;

  /** Each request makes a line of about 330 characters. */
  async function flood(port, requests) {
    const client = await dial(port);
    for (let sent = 0; sent < requests; sent += 100) {
      client.send(get(LONG_NAME).repeat(100));
      for (let i = 0; i < 100; i++) expect((await client.message()).status).toBe(403);
    }
  }

  test('that stalls holds up no traffic, and is told how many lines it missed', async () => {
    const run = await withAdmin(ARGS);
    run.child.stdout.pause();
    await flood(run.port, 6000);
    await expect
      .poll(async () => (await run.metrics()).leproxy_log_lines_dropped_total, PATIENTLY)
      .toBeGreaterThan(0);
    run.child.stdout.resume();
    await linesOf(run);
    const dropped = [...run.stdout.matchAll(/^Dropped (\d+) log lines/gm)].map(([, lines]) => Number(lines));
    expect(dropped.reduce((sum, lines) => sum + lines) + count(run)).toBe(6000);
  });

  test('that is behind at exit gets every line', async () => {
    const run = await withAdmin(ARGS);
    run.child.stdout.pause();
    await flood(run.port, 2000);
    run.child.kill();
    await expect.poll(() => run.code('/healthz'), PATIENTLY).toBe(503);
    run.child.stdout.resume();
    expect([await run.exit, count(run)]).toEqual([0, 2000]);
  });

  test('that goes away stops nothing, and its lines count as dropped', async () => {
    const run = await withAdmin(ARGS);
    run.child.stdout.destroy();
    run.child.stderr.destroy();
    await flood(run.port, 200);
    await expect.poll(run.metrics, PATIENTLY).toMatchObject({ leproxy_log_lines_dropped_total: 200 });
    await linesOf(run);
  });
});

test('a reader that never comes back does not prevent the exit', async () => {
  const run = await quick(['--block=example']);
  run.child.stdout.pause();
  const client = await run.dial();
  for (let i = 0; i < 3000; i++)
    await client.send(get(`${'x'.repeat(60)}.${'y'.repeat(60)}.example`)).message();
  run.child.kill();
  await expect.poll(() => run.child.exitCode, PATIENTLY).toBe(0);
});

test('a full disk stops nothing', async () => {
  const path = join(folder(), 'proxy.sock');
  const run = start([path, '--block=example'], { prefix: ['sh', '-c', 'exec "$@" >/dev/full', 'sh'] });
  const attempt = async () => (await dial(path)).connect('a.example:443');
  await expect.poll(attempt, PATIENTLY).toBe(403);
  expect(await attempt()).toBe(403);
  await linesOf(run);
});
