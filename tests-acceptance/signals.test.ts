import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { echoServer, manual, origin } from '../test/support/servers.js';
import { get, head, knock, ok } from '../test/support/wire.js';
import { PATIENTLY, proxy, start } from './support/leproxy.js';
import { workersOf } from './support/workers.js';

async function beginStop(run, signal = 'SIGTERM') {
  run.child.kill(signal);
  await expect.poll(() => knock(run.port), PATIENTLY).toBe('ECONNREFUSED');
}

describe.each(['--workers=1', '--workers=2'])('with %s', (workers) => {
  const patient = () => proxy([workers, '--shutdown-timeout=5m', '--handshake-timeout=5m']);

  test.each(['SIGTERM', 'SIGINT'])(
    '%s closes idle connections, lets transfers finish, and exits 0',
    async (signal) => {
      const [run, site, slow, echo] = [await patient(), await origin(), await manual(), await echoServer()];
      const [silent, idle, download, tunnel] = await Promise.all([1, 2, 3, 4].map(() => run.dial()));
      await idle.send(get(site.authority)).message();
      await tunnel.connect(echo.authority);
      download.send(get(slow.authority));
      const far = await slow.next();
      await far.head();
      far.send(`${head('HTTP/1.1 200 OK', 'Content-Length: 10')}01234`);
      await download.head();

      await beginStop(run, signal);
      expect([await silent.rest(), await idle.rest(), idle.error]).toEqual(['', '', undefined]);
      far.send('56789');
      expect([await download.rest(), download.error]).toEqual(['0123456789', undefined]);
      download.end();
      expect(await tunnel.end('last words').rest()).toBe('last words');
      expect([await run.exit, run.stderr]).toEqual([0, '']);
      expect(run.stdout.match(/connected to/g)).toHaveLength(3);
    },
  );

  test('a request that waits for its answer gets it, and is told that the connection closes', async () => {
    const [run, slow] = [await patient(), await manual()];
    const wire = (await run.dial()).send(get(slow.authority));
    const far = await slow.next();
    await beginStop(run);
    far.send(ok('late'));
    const reply = await wire.message();
    expect([reply.body, reply.field('connection')]).toEqual(['late', 'close']);
    wire.end();
    expect(await run.exit).toBe(0);
  });

  test.each(['0', '300ms'])('what is open after --shutdown-timeout=%s is reset', async (limit) => {
    const [run, echo] = [await proxy([workers, `--shutdown-timeout=${limit}`]), await echoServer()];
    const tunnel = await run.dial();
    await tunnel.connect(echo.authority);
    run.child.kill('SIGTERM');
    expect([await tunnel.rest(), tunnel.error, await run.exit]).toEqual(['', 'ECONNRESET', 0]);
  });

  test('a second signal exits at once', async () => {
    const [run, echo] = [await patient(), await echoServer()];
    const tunnel = await run.dial();
    await tunnel.connect(echo.authority);
    await beginStop(run);
    run.child.kill('SIGINT');
    expect([await run.exit, await tunnel.rest()]).toEqual([0, '']);
    if (workers === '--workers=1') expect(await tunnel.wasReset()).toBe(true);
  });

  test('socket files are removed at exit', async () => {
    const run = start(['./proxy.sock', '--admin=./admin.sock', workers]);
    const exist = () => ['proxy.sock', 'admin.sock'].map((name) => existsSync(join(run.cwd, name)));
    await run.output(/now listening/);
    expect(exist()).toEqual([true, true]);
    run.child.kill('SIGINT');
    expect([await run.exit, ...exist()]).toEqual([0, false, false]);
  });

  test('SIGUSR1 opens no debugger', async () => {
    const run = await patient();
    for (const pid of [run.child.pid, ...workersOf(run)]) process.kill(pid, 'SIGUSR1');
    await run.reload();
    run.child.kill('SIGTERM');
    expect([await run.exit, run.stderr]).toEqual([0, '']);
  });
});

describe('while a list is still loading', () => {
  test('SIGTERM exits 0 without listening', async () => {
    const site = await manual();
    const run = start(['127.0.0.1:0', `--block-list=http://${site.authority}/list`]);
    await site.next();
    run.child.kill('SIGTERM');
    expect([await run.exit, run.stdout]).toEqual([0, '']);
  });

  test('SIGHUP is kept for when it has started', async () => {
    const site = await origin((_, response) => site.seen.length > 1 && response.end('ads.test\n'));
    const run = start(['127.0.0.1:0', `--block-list=${site.url}/list`]);
    const [, response] = await once(site.server, 'request');
    run.child.kill('SIGHUP');
    response.end('ads.test\n');
    await run.output(/Reloaded the settings/);
    expect(run.stdout).toMatch(/now listening.*Reloaded/s);
  });
});
