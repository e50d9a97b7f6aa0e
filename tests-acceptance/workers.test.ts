import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate, echoServer, file, folder, manual, origin } from '../test/support/servers.js';
import { basic, dial, get, knock } from '../test/support/wire.js';
import { curl, finish, PATIENTLY, proxy, start } from './support/leproxy.js';
import { secure } from './support/tls.js';
import { associate, udpEcho } from './support/udp.js';
import { usersText } from './support/users.js';
import { replaceWorkers, stateOf, through, throughEach, workersOf } from './support/workers.js';

const pool = (args: string[] = [], options?) => proxy(['--workers=2', ...args], options);

async function tunnel(target, { authority }) {
  const wire = await dial(target);
  expect(await wire.connect(authority)).toBe(200);
  return wire;
}

describe('to the user it is one proxy', () => {
  test.each([
    [[], 0],
    [['--workers=1'], 0],
    [['--workers=3'], 3],
    [['--workers=auto'], availableParallelism() > 1 ? Math.min(availableParallelism(), 128) : 0],
  ])('%j starts %i children and prints one start-up line', async (args, count) => {
    const run = await proxy(args);
    expect(workersOf(run)).toHaveLength(count);
    run.child.kill('SIGTERM');
    expect(await run.exit).toBe(0);
    expect(run.stdout).toMatch(/^LeProxy HTTP\/SOCKS proxy now listening on [^\n]+\n$/);
    expect(run.stderr).toBe('');
  });

  test('the port opens only when all workers are there, and the start-up line comes first', async () => {
    const path = join(folder(), 'proxy.sock');
    const run = start([path, '--workers=4', '--block=a.test']);
    await expect.poll(() => knock(path), { ...PATIENTLY, interval: 1 }).toBe('accepted');
    expect(workersOf(run)).toHaveLength(4);
    expect(await (await dial(path)).connect('a.test:443')).toBe(403);
    await run.output(/failed to connect/);
    expect(run.stdout).toMatch(/^LeProxy HTTP\/SOCKS proxy now listening/);
  });

  test('a port in use is told once, with exit 71', async () => {
    const { authority } = await manual();
    expect(await finish([authority, '--workers=2'])).toEqual({
      code: 71,
      stdout: '',
      stderr: `leproxy: cannot listen on http://${authority}: address already in use\n`,
    });
  });

  test('log lines of all workers are whole, and none is lost at exit', async () => {
    const run = await pool(['--log-format=json', '--block=test']);
    const names = Array.from({ length: 400 }, (_, i) => `${`${'a'.repeat(60)}.`.repeat(3)}n${i}.test`);
    const wires = await throughEach(run, async () => {
      const wire = await run.dial();
      await wire.send(get('first.test')).message();
      return wire;
    });
    for (const wire of wires) wire.end(names.map((name) => get(name)).join(''));
    await Promise.all(wires.map((wire) => wire.rest()));
    run.child.kill('SIGTERM');
    await run.exit;
    const lines = run.stdout.trimEnd().split('\n');
    const hosts = lines.flatMap((line) => JSON.parse(line).host ?? []);
    expect(hosts.sort()).toEqual([...names, ...names, 'first.test', 'first.test'].sort());
  });

  test('one admin listener sums the workers, and keeps the counts of a dead one', async () => {
    const [run, echo] = [await pool(['--admin=:0']), await echoServer()];
    const admin = await run.adminUrl();
    const metrics = () => curl(`${admin}/metrics`);
    await throughEach(run, async () => (await tunnel(run.port, echo)).echo('12345'));
    await expect.poll(metrics, PATIENTLY).toContain('leproxy_open_connections 2\n');
    expect(await metrics()).toContain('leproxy_transferred_bytes_total{direction="up"} 10\n');
    expect(await curl(`${admin}/healthz`)).toMatch(/ok/i);

    await replaceWorkers(run, workersOf(run).slice(1));
    await expect.poll(metrics, PATIENTLY).toContain('leproxy_open_connections 1\n');
    expect(await metrics()).toContain('leproxy_requests_total{protocol="connect",outcome="ok"} 2\n');
    expect(await throughEach(run, () => run.status(new URL(admin).host))).toEqual([403, 403]);
  });

  test('a password in the arguments is not passed on in those of a worker', async () => {
    const run = await pool([], { listen: 'ann:secret@127.0.0.1:0' });
    const commands = workersOf(run).map((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8'));
    expect(commands).toEqual(Array(2).fill(expect.not.stringContaining('secret')));
  });
});

describe('settings', () => {
  test('a reload reaches every worker, and one started later gets what is current', async () => {
    const echo = await echoServer();
    const [list, users] = [file('list', 'other.test\n'), file('users', usersText({ ann: 'a', bob: 'b' }))];
    const run = await pool([`--block-list=${list}`, `--users=${users}`]);
    const statuses = async () => [
      await run.status(echo.authority, basic('ann:a')),
      await run.status(echo.authority, basic('bob:b')),
    ];
    expect((await throughEach(run, statuses)).flat()).toEqual([200, 200, 200, 200]);

    writeFileSync(list, '127.0.0.0/8\n');
    writeFileSync(users, usersText({ ann: 'a' }));
    expect(await run.reload()).toBe(true);
    expect((await throughEach(run, statuses)).flat()).toEqual([403, 407, 403, 407]);

    // What is current is what was last loaded, not what is on the disk.
    rmSync(list);
    expect(await run.reload()).toBe(false);
    const [later] = await replaceWorkers(run, workersOf(run).slice(1));
    expect(await through(run, later, statuses)).toEqual([403, 407]);
  });

  test('a list URL is fetched once, however many workers start', async () => {
    const site = await origin('ads.test\n');
    const run = await pool([`--block-list=${site.url}/list`]);
    await replaceWorkers(run, workersOf(run).slice(1));
    await throughEach(run, async () =>
      expect((await (await run.dial()).send(get('ads.test')).message()).body).toContain('blocked by'),
    );
    expect(site.seen).toHaveLength(1);
  });
});

describe('a worker that dies', () => {
  test('loses only its own connections, and is replaced', async () => {
    const [run, echo] = [await pool(), await echoServer()];
    const [victim] = workersOf(run);
    const [lost, kept] = await throughEach(run, () => tunnel(run.port, echo));
    const [fresh] = await replaceWorkers(run, [victim]);
    expect(await lost.rest()).toBe('');
    expect(await kept.echo()).toBe('ping');
    expect(await through(run, fresh, () => run.status(echo.authority))).toBe(200);
    await run.output(new RegExp(`worker ${victim} ended \\(SIGKILL\\)`));
  });

  test('is replaced after a growing pause if it keeps dying, while the other serves', async () => {
    const [run, echo] = [await pool(), await echoServer()];
    let victims = workersOf(run).slice(1);
    for (let death = 0; death < 4; death++) {
      victims = await replaceWorkers(run, victims);
      expect(await run.status(echo.authority)).toBe(200);
    }
    await run.output(/starting another in/, 4);
    const [, second, third, fourth] = run.stderr.match(/(?<=starting another in )\d+/g).map(Number);
    expect(second).toBeGreaterThan(0);
    expect([third, fourth]).toEqual([2 * second, 4 * second]);
  });

  test('by a SIGTERM of its own drains first', async () => {
    const [run, echo] = [await pool(['--shutdown-timeout=5m']), await echoServer()];
    const [victim] = workersOf(run);
    const [wire, idle] = await through(run, victim, async () => {
      const between = await run.dial();
      await between.send(get(`127.0.0.1:${run.port}`, '/pac')).message();
      return [await tunnel(run.port, echo), between];
    });
    process.kill(victim, 'SIGTERM');
    await idle.rest();
    expect(await run.status(echo.authority)).toBe(200);
    expect(await wire.end('last words').rest()).toBe('last words');
    await run.output(new RegExp(`worker ${victim} ended \\(code 0\\); starting another`));
  });

  test('is replaced on the same port when all die together', async () => {
    const [run, echo] = [await pool(), await echoServer()];
    await replaceWorkers(run, workersOf(run));
    await expect.poll(() => knock(run.port), PATIENTLY).toBe('accepted');
    expect(await throughEach(run, () => run.status(echo.authority))).toEqual([200, 200]);
  });
});

describe('the end', () => {
  test.each(['the main process', 'every process'])('SIGTERM to %s drains all workers', async (whom) => {
    const [run, echo] = [await pool(['--shutdown-timeout=5m']), await echoServer()];
    const workers = workersOf(run);
    const wires = await throughEach(run, () => tunnel(run.port, echo));
    run.child.kill('SIGTERM');
    if (whom === 'every process') for (const pid of workers) process.kill(pid, 'SIGTERM');
    await expect.poll(() => knock(run.port), PATIENTLY).toBe('ECONNREFUSED');
    for (const wire of wires) expect(await wire.end('last words').rest()).toBe('last words');
    expect(await run.exit).toBe(0);
    expect(workers.filter(stateOf)).toEqual([]);
    expect(run.stderr).toBe('');
  });

  test.each([
    ['running', false],
    ['draining', true],
  ])('no worker outlives SIGKILL of a %s main process', async (_, draining) => {
    const [run, echo] = [await pool(['--shutdown-timeout=5m']), await echoServer()];
    const workers = workersOf(run);
    await throughEach(run, () => tunnel(run.port, echo));
    if (draining) {
      run.child.kill('SIGTERM');
      await expect.poll(() => knock(run.port), PATIENTLY).toBe('ECONNREFUSED');
    }
    run.child.kill('SIGKILL');
    await expect.poll(() => workers.filter(stateOf), PATIENTLY).toEqual([]);
  });

  test.each([
    ['SIGKILL', 'SIGKILL'],
    ['SIGTERM', 0],
  ] as const)('%s while workers start leaves none', async (signal, exit) => {
    const run = start(['127.0.0.1:0', '--workers=2']);
    await expect.poll(() => workersOf(run), { ...PATIENTLY, interval: 2 }).not.toEqual([]);
    const workers = workersOf(run);
    run.child.kill(signal);
    if (signal === 'SIGTERM') for (const pid of workers) process.kill(pid, signal);
    expect(await run.exit).toBe(exit);
    await expect.poll(() => workers.filter(stateOf), PATIENTLY).toEqual([]);
  });

  test('a worker that hangs is killed at the end of the shutdown', async () => {
    const run = await pool(['--shutdown-timeout=0']);
    const workers = workersOf(run);
    await through(run, workers[0], async () => {
      run.child.kill('SIGTERM');
      expect(await run.exit).toBe(0);
      await expect.poll(() => workers.filter(stateOf), PATIENTLY).toEqual([]);
    });
  });
});

describe('limits hold for the whole', () => {
  test('--max-connections counts all workers, and slots move to where they are needed', async () => {
    const [run, echo] = [await pool(['--max-connections=2']), await echoServer()];
    const wires = await throughEach(run, () => tunnel(run.port, echo));
    expect(await throughEach(run, () => run.status(echo.authority))).toEqual([503, 503]);
    for (const wire of wires) expect(await wire.end('bye').rest()).toBe('bye');
    for (let i = 0; i < 2; i++) await expect.poll(() => run.status(echo.authority), PATIENTLY).toBe(200);
    expect(await run.status(echo.authority)).toBe(503);
  });

  test('a burst gets exactly the slots that there are', async () => {
    const [run, echo] = [await pool(['--max-connections=40']), await echoServer()];
    const statuses = await Promise.all(Array.from({ length: 50 }, () => run.status(echo.authority)));
    expect(statuses.sort()).toEqual([...Array(40).fill(200), ...Array(10).fill(503)]);
  });

  test('the slots of a dead worker come back', async () => {
    const [run, echo] = [await pool(['--max-connections=1']), await echoServer()];
    const [victim] = workersOf(run);
    await through(run, victim, () => tunnel(run.port, echo));
    await replaceWorkers(run, [victim]);
    expect([await run.status(echo.authority), await run.status(echo.authority)]).toEqual([200, 503]);
  });

  test('wrong passwords count together, whichever worker sees them', async () => {
    const [run, echo] = [await pool([], { listen: 'ann:secret@127.0.0.1:0' }), await echoServer()];
    await throughEach(run, async () => {
      for (let i = 0; i < 5; i++) expect(await run.status(echo.authority, basic(`ann:${i}`))).toBe(407);
    });
    const before = performance.now();
    expect(await run.status(echo.authority, basic('ann:secret'))).toBe(200);
    expect(performance.now() - before).toBeGreaterThan(240);
  });
});

describe('every worker serves', () => {
  test('TLS and UDP', async () => {
    const { cert, key } = certificate();
    const [run, echo] = [await pool([`--tls-cert=${cert}`, `--tls-key=${key}`, '--udp']), await udpEcho()];
    const associations = await throughEach(run, async () => associate(await secure(await run.dial(), cert)));
    for (const [i, association] of associations.entries()) await association.roundTrip(echo, `from ${i}`);
    expect(associations[0].relay.port).not.toBe(associations[1].relay.port);
  });

  async function onSocket(cwd: string) {
    const run = start(['./proxy.sock', '--workers=2'], { cwd });
    await run.output(/now listening on http\+unix:\/\/\.\/proxy\.sock /);
    return { run, path: join(cwd, 'proxy.sock') };
  }

  test('a Unix socket: it replaces a stale one, outlives its workers, and is removed at exit', async () => {
    const [cwd, echo] = [folder(), await echoServer()];
    const crashed = start(['./proxy.sock'], { cwd });
    await crashed.output(/now listening/);
    crashed.child.kill('SIGKILL');
    await crashed.exit;

    const { run, path } = await onSocket(cwd);
    expect(await finish(['./proxy.sock', '--workers=2'], { cwd })).toMatchObject({ code: 71 });
    for (const count of [1, 2]) {
      await replaceWorkers(run, workersOf(run).slice(0, count));
      await expect.poll(() => knock(path), PATIENTLY).toBe('accepted');
      await throughEach(run, async () => (await tunnel(path, echo)).end().rest());
    }
    run.child.kill('SIGTERM');
    expect(await run.exit).toBe(0);
    expect(existsSync(path)).toBe(false);
  });

  test('a Unix socket, and a file that has taken its place is left alone', async () => {
    const { run, path } = await onSocket(folder());
    rmSync(path);
    writeFileSync(path, 'not ours');
    run.child.kill('SIGTERM');
    expect(await run.exit).toBe(0);
    expect(readFileSync(path, 'utf8')).toBe('not ours');
  });
});
