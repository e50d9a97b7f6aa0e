import { cpSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate, echoServer, file, folder, upstream } from '../test/support/servers.js';
import { basic } from '../test/support/wire.js';
import { finish, proxy } from './support/leproxy.js';

const config = (...lines) => file('leproxy.toml', lines.join('\n'));

test('a config file gives the address and rules, with paths relative to itself, and flags add to it', async () => {
  const [hop, { port }] = [await upstream('http'), await echoServer()];
  const path = config(
    'listen = "127.0.0.1:0"',
    'block = ["a.test"]',
    'block-list = ["ads.txt"]',
    `proxy = ["${hop.url}"]`,
  );
  file('ads.txt', 'b.test', dirname(path));
  const run = await proxy([`--config=${path}`, '--block=c.test'], { listen: null });
  const statuses = await Promise.all(['a', 'b', 'c', 'd'].map((name) => run.status(`${name}.test:${port}`)));
  expect(statuses).toEqual([403, 403, 403, 200]);
});

test('LEPROXY_CONFIG and LEPROXY_LISTEN stand in for the flag and the address', async () => {
  const echo = await echoServer();
  const env = {
    LEPROXY_CONFIG: config('listen = "./unused.sock"', 'block = ["localhost"]'),
    LEPROXY_LISTEN: 'ann:secret@127.0.0.1:0',
  };
  const { status } = await proxy([], { listen: null, env });
  expect(await status(echo.authority)).toBe(407);
  expect(await status(echo.authority, basic('ann:secret'))).toBe(200);
  expect(await status(`localhost:${echo.port}`, basic('ann:secret'))).toBe(403);
});

test('a mistake is a usage error that names the file and the key', async () => {
  const path = config('listen = "ann:secret@127.0.0.1:0"', 'blok-list = []');
  expect(await finish([`--config=${path}`])).toEqual({
    code: 64,
    stdout: '',
    stderr: `leproxy: --config ${path}: unknown key "blok-list" (did you mean "block-list"?); see --help\n`,
  });
});

describe('SIGHUP', () => {
  test('puts new rules, logins and upstreams in force, and keeps the flags', async () => {
    const [hop, { port }] = [await upstream('http'), await echoServer()];
    const path = config('listen = "ann:old@127.0.0.1:0"');
    const run = await proxy([`--config=${path}`, '--block=b.test'], { listen: null });
    writeFileSync(path, `listen = "ann:new@127.0.0.1:0"\nblock = ["a.test"]\nproxy = ["${hop.url}"]`);
    expect([await run.reload(), run.stderr]).toEqual([true, '']);
    expect(await run.status(`localhost:${port}`, basic('ann:old'))).toBe(407);
    for (const [host, status] of [
      ['a.test', 403],
      ['b.test', 403],
      ['localhost', 200],
    ])
      expect(await run.status(`${host}:${port}`, basic('ann:new'))).toBe(status);
    expect(hop.seen).toEqual([`localhost:${port}`]);
  });

  test('says which changes need a restart, and applies the others', async () => {
    const [path, echo] = [config('listen = "127.0.0.1:0"'), await echoServer()];
    const run = await proxy([`--config=${path}`], { listen: null });
    writeFileSync(path, 'listen = "./moved.sock"\nworkers = 2\nblock = ["127.0.0.1"]');
    await run.reload();
    expect((await run.output(/need a restart: (.*)/))[1]).toBe('workers, listen');
    expect(await run.status(echo.authority)).toBe(403);
  });

  test('keeps the old settings when the file is broken', async () => {
    const [path, echo] = [config('block = ["127.0.0.1"]'), await echoServer()];
    const run = await proxy([`--config=${path}`]);
    writeFileSync(path, '\nlisten = "ann:secret@');
    expect(await run.reload()).toBe(false);
    expect(run.stderr).toContain(`${path}: line 2`);
    expect(run.stderr).not.toContain('secret');
    expect(await run.status(echo.authority)).toBe(403);
  });
});

test('upstreams with no route to them get a warning', async () => {
  const path = file('leproxy.toml', '[upstreams.tor]\nproxy = ["socks5://127.0.0.1:9050"]');
  const { code, stderr } = await finish(['check', `--config=${path}`]);
  expect([code, stderr]).toEqual([0, expect.stringContaining('none of them is used')]);
});

describe('the config file and list cache of release 1', () => {
  function copyOfRelease1() {
    const home = folder();
    cpSync(new URL('../test/fixtures/release-1', import.meta.url), home, { recursive: true });
    certificate(home);
    return { home, flag: `--config=${join(home, 'leproxy.toml')}` };
  }

  test('open whole while the list server is out of reach', async () => {
    const { home, flag } = copyOfRelease1();
    const { code, stdout } = await finish(['check', flag]);
    expect(code).toBe(0);
    expect(stdout.replaceAll(home, '.').split('\n')).toEqual(
      expect.arrayContaining([
        'Would listen on http://127.0.0.1:0 (authentication required)',
        'Forwarding via: socks5+unix://./upstream.sock',
        'Blocking a total of 7 destination(s)',
        'Block list ./hosts: 1 entry, 0 lines skipped',
        'Block list http://lists.example/ads.txt: 2 entries, 1 exception, 0 lines skipped',
        'Block list http://lists.example/hosts.gz: 2 entries, 0 lines skipped',
        'Allow list ./allowed.txt: 1 entry, 0 lines skipped',
        'Users file ./users: 1 user(s)',
        'Upstream any: round-robin of tor, reject',
      ]),
    );
  });

  test.each([
    ['last.example', { rule: { source: 'http://lists.example/ads.txt:4' } }],
    ['two.example', { rule: { source: 'http://lists.example/hosts.gz:2' } }],
    ['a.onion', { decision: 'allowed', route: { via: 'any', match: '*.onion' } }],
  ])('decide on %s as they did', async (host, explanation) => {
    const { stdout } = await finish(['explain', host, '--json', copyOfRelease1().flag]);
    expect(JSON.parse(stdout)).toMatchObject(explanation);
  });
});
