import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { echoServer, file, folder } from '../test/support/servers.js';
import { basic, dial } from '../test/support/wire.js';
import { finish, proxy, start } from './support/leproxy.js';

const LISTENING = 'LeProxy HTTP/SOCKS proxy now listening on';

test.each(['-h', '--help'])('%s prints the usage with examples', async (flag) => {
  const { code, stdout, stderr } = await finish([flag]);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^Usage: leproxy .*--block-hosts.*Examples:/s);
});

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
  expect(await finish(['--version'])).toEqual({ code: 0, stdout: `LeProxy ${version}\n`, stderr: '' });
});

describe('the start-up lines', () => {
  test.each([
    [['127.0.0.1:0'], '127.0.0.1', 'protected mode, local access only'],
    [[':0'], '0.0.0.0', 'protected mode, local access only'],
    [['ann:secret@127.0.0.1:0'], '127.0.0.1', 'authentication required'],
    [['--allow-unprotected', '127.0.0.1:0'], '127.0.0.1', 'unprotected mode, open proxy'],
  ])('for %j name the address and the mode', async (args, host, mode) => {
    const { stdout, port } = await proxy(args, { listen: null });
    expect(stdout).toBe(`${LISTENING} http://${host}:${port} (${mode})\n`);
  });

  test('name the chain without its logins, and count what is blocked', async () => {
    const hosts = file('hosts', '0.0.0.0 a.test b.test\n127.0.0.1 c.test\n');
    const upstreams = ['--proxy', 'ann:secret@one.test', '--proxy=socks5://bob:secret@two.test:1080'];
    const run = await proxy([...upstreams, '--block', 'a.test', '--block=:25', '--block-hosts', hosts]);
    await run.output(/^Block list/);
    expect(run.stdout.split('\n').slice(1)).toEqual([
      'Forwarding via: http://one.test:8080 -> socks5://two.test:1080',
      'Blocking a total of 3 destination(s)',
      `Block list ${hosts}: 2 entries, 1 line skipped`,
      '',
    ]);
  });
});

test('[::] serves both families', async () => {
  const [{ port, stdout }, echo] = [await proxy([], { listen: '[::]:0' }), await echoServer()];
  expect(stdout).toContain(`http://[::]:${port} (`);
  for (const host of ['127.0.0.1', '::1'])
    expect(await (await dial({ host, port })).connect(echo.authority)).toBe(200);
});

test('the login in the address is percent-encoded', async () => {
  const [{ status }, echo] = [
    await proxy([], { listen: 'j%C3%B6rg:p%40ss:%2F@127.0.0.1:0' }),
    await echoServer(),
  ];
  expect(await status(echo.authority, basic('jörg:p@ss:/'))).toBe(200);
  expect(await status(echo.authority, basic('j%C3%B6rg:p%40ss:%2F'))).toBe(407);
});

test.each([
  [['--blok=a.test'], 'unknown option "--blok" (did you mean "--block"?)'],
  [['localhost:8080'], 'not a host name'],
  [['8080'], 'a port needs a colon'],
  [['ann:secret@127.0.0.1:0', '--allow-unprotected'], 'cannot go together with a login'],
  [['--block=http://ann:secret@a.test/'], '--block: "http://***@a.test/" is not a pattern'],
  [['--proxy=ftp://ann:secret@a.test'], '--proxy: the scheme must be'],
  [['--block-hosts=missing'], '--block-hosts missing: no such file'],
  [['--block-list=ann:secret@a.test/ads.txt'], 'no such file'],
  [['--config', 'ann:secret@127.0.0.1:0'], 'no such file'],
])('%j is a usage error, told in one line with no password', async (args, cause) => {
  const { code, stdout, stderr } = await finish(args);
  expect([code, stdout]).toEqual([64, '']);
  expect(stderr).toMatch(/^leproxy: .*; see --help\n$/);
  expect(stderr).toContain(cause);
  expect(stderr).not.toContain('secret');
});

test('a port in use gives exit code 71, with the cause and no password', async () => {
  const { authority } = await echoServer();
  expect(await finish([`ann:secret@${authority}`])).toEqual({
    code: 71,
    stdout: '',
    stderr: `leproxy: cannot listen on http://${authority}: address already in use\n`,
  });
});

describe('a socket file', () => {
  async function listenAt(address, cwd?) {
    const run = start([address], { cwd });
    await run.output(/now listening/);
    return run;
  }

  test.each([
    ['./p.sock', 'inner/p.sock', 'SIGTERM'],
    ['../p.sock', 'p.sock', 'SIGINT'],
  ] as const)('at %s serves, and is removed at exit', async (address, place, signal) => {
    const [top, echo] = [folder(), await echoServer()];
    mkdirSync(join(top, 'inner'));
    const run = await listenAt(address, join(top, 'inner'));
    expect(run.stdout).toBe(`${LISTENING} http+unix://${address} (protected mode, local access only)\n`);
    const wire = await dial(join(top, place));
    expect(await wire.connect(echo.authority)).toBe(200);
    await wire.end().rest();
    run.child.kill(signal);
    expect([await run.exit, existsSync(join(top, place))]).toEqual([0, false]);
  });

  test('takes a login', async () => {
    const [path, echo] = [join(folder(), 'p@1.sock'), await echoServer()];
    const { stdout } = await listenAt(`ann:secret@${path}`);
    expect(stdout).toBe(`${LISTENING} http+unix://${path} (authentication required)\n`);
    expect(await (await dial(path)).connect(echo.authority)).toBe(407);
    expect(await (await dial(path)).connect(echo.authority, basic('ann:secret'))).toBe(200);
  });

  test('is left alone while it is live, and replaced after a crash', async () => {
    const [path, echo] = [join(folder(), 'p.sock'), await echoServer()];
    const first = await listenAt(path);
    expect((await finish([path])).code).toBe(71);
    expect(await (await dial(path)).connect(echo.authority)).toBe(200);

    first.child.kill('SIGKILL');
    await first.exit;
    expect(existsSync(path)).toBe(true);
    await listenAt(path);
    expect(await (await dial(path)).connect(echo.authority)).toBe(200);
  });

  test('never replaces another file', async () => {
    const path = file('notes', 'keep me');
    expect((await finish([path])).code).toBe(71);
    expect(readFileSync(path, 'utf8')).toBe('keep me');
  });

  test('in a missing folder gives exit code 71', async () => {
    expect(await finish(['./missing/p.sock'])).toMatchObject({
      code: 71,
      stderr: expect.stringContaining('cannot listen'),
    });
  });
});
