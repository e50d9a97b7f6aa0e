import { existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { certificate, echoServer, file, folder } from '../test/support/servers.js';
import { basic } from '../test/support/wire.js';
import { finish, proxy } from './support/leproxy.js';

const COMMANDS = ['init', 'check', 'explain', 'run', 'passwd', 'completion', 'schema'];
const tooWide = (text) => text.split('\n').filter((line) => line.length > 80);

test('--help fits 24 lines of 80 columns, and names every command', async () => {
  const { stdout } = await finish(['--help']);
  expect(stdout.trimEnd().split('\n').length).toBeLessThanOrEqual(24);
  expect(tooWide(stdout)).toEqual([]);
  for (const name of COMMANDS) expect(stdout).toContain(`leproxy ${name} `);
});

test('--help-all has the rarer flags, under headings', async () => {
  const { code, stdout } = await finish(['--help-all']);
  expect([code, tooWide(stdout)]).toEqual([0, []]);
  expect(stdout).toMatch(/^Limits:\n {2}--connect-timeout=TIME .*^With explain:\n {2}--json /ms);
});

test.each(COMMANDS)('%s has a help of its own', async (name) => {
  const { code, stdout } = await finish([name, '--help']);
  expect([code, tooWide(stdout)]).toEqual([0, []]);
  expect(stdout).toMatch(new RegExp(`^Usage: leproxy ${name}\\b.*Examples:.*leproxy ${name}`, 's'));
});

describe('init', () => {
  test.each(['home', 'server', 'team'])('%s passes check, also with every key switched on', async (name) => {
    const cwd = folder();
    const { code, stdout } = await finish(['init', name], { cwd });
    expect([code, stdout]).toEqual([0, expect.stringContaining('leproxy check --config=leproxy.toml')]);
    const checked = await finish(['check', '--config=leproxy.toml'], { cwd });
    expect(checked).toMatchObject({ code: 0, stdout: expect.not.stringContaining('open proxy') });

    const { cert, key } = certificate();
    const text = readFileSync(join(cwd, 'leproxy.toml'), 'utf8')
      .replace(/^#(?=\S)/gm, '')
      .replace(/(?<=^block-list = \[").*(?="\])/m, file('ads.txt', 'ads.example\n'))
      .replace('fullchain.pem', cert)
      .replace('privkey.pem', key);
    expect(await finish(['check', `--config=${file('all.toml', text, cwd)}`])).toMatchObject({ code: 0 });
  });

  test.each([
    ['proxy.example.org', expect.stringContaining('--name=proxy.example.org')],
    ['proxy.example.org.toml', ''],
  ])("server tells a host's name from a file's: %s", async (path, stderr) => {
    expect(await finish(['init', 'server', path], { cwd: folder() })).toMatchObject({ code: 0, stderr });
  });

  test('check with no flag says that it did not read the config beside it', async () => {
    const cwd = folder();
    expect(await finish(['check'], { cwd })).toMatchObject({ code: 0, stderr: '' });
    await finish(['init', 'home'], { cwd });
    expect((await finish(['check'], { cwd })).stderr).toContain('add --config=leproxy.toml');
  });

  test('server admits nobody until a user is added', async () => {
    const [cwd, echo] = [folder(), await echoServer()];
    await finish(['init', 'server'], { cwd });
    expect(statSync(join(cwd, 'users')).mode & 0o777).toBe(0o600);
    const run = await proxy(['--config=leproxy.toml', '--admin=:0', '--allow=127.0.0.1'], { cwd });
    expect(await run.status(echo.authority, basic('ann:secret'))).toBe(407);
    await finish(['passwd', 'users', 'ann'], { cwd, input: 'secret\n' });
    await run.reload();
    expect(await run.status(echo.authority, basic('ann:secret'))).toBe(200);
  });

  test('server with a name is ready to run, and readable whatever the umask', async () => {
    const cwd = folder();
    const prefix = ['/bin/sh', '-c', 'umask 077; exec "$@"', 'sh'];
    const { code, stdout } = await finish(['init', 'server', '--name=Bücher.Example.'], { cwd, prefix });
    expect([code, readdirSync(cwd)]).toEqual([0, ['leproxy.toml']]);
    expect(stdout).toMatch(
      /terms of Let's Encrypt.*sudo leproxy --config=leproxy.toml\n.*sudo leproxy invite ann --config=leproxy.toml\n/s,
    );
    const path = join(cwd, 'leproxy.toml');
    expect(statSync(path).mode & 0o777).toBe(0o644);
    expect(parse(readFileSync(path, 'utf8'))).toEqual({
      listen: expect.stringMatching(/^(\[::\]|0\.0\.0\.0):443$/),
      acme: ['xn--bcher-kva.example'],
      'require-tls': true,
      invitations: true,
      'public-address': 'xn--bcher-kva.example',
      udp: true,
      'block-private': true,
      block: [':25'],
      admin: '127.0.0.1:8081',
      'admin-edit': true,
    });
    const checked = await finish(['check', `--config=${path}`], { env: { XDG_STATE_HOME: cwd } });
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('(authentication required)') });
  });

  test('server without a name mentions --name', async () => {
    expect((await finish(['init', 'server'])).stdout).toContain('leproxy init server --name=NAME');
  });

  test('overwrites neither a config nor a users file, and follows no link', async () => {
    const cwd = folder();
    const [config, users] = [file('my proxy.toml', 'mine', cwd), file('users', '# mine\n', cwd)];
    symlinkSync('nowhere', join(cwd, 'link.toml'));
    expect(await finish(['init', 'team', 'my proxy.toml'], { cwd })).toMatchObject({
      code: 64,
      stderr: expect.stringContaining("leproxy init team 'new-my proxy.toml'"),
    });
    expect((await finish(['init', 'team', 'link.toml'], { cwd })).code).toBe(64);
    expect((await finish(['init', 'team'], { cwd })).code).toBe(0);
    expect([config, users].map((path) => readFileSync(path, 'utf8'))).toEqual(['mine', '# mine\n']);
    expect(existsSync(join(cwd, 'nowhere'))).toBe(false);
  });
});

test.each([
  [['init', 'home', 'missing/leproxy.toml'], 'mkdir -p missing'],
  [['--config=missing.toml'], 'leproxy init home missing.toml'],
  [['--users=missing'], 'leproxy passwd missing NAME'],
])('the error of %j ends with what to type', async (args, remedy) => {
  const { code, stderr } = await finish(args);
  expect([code, stderr]).toEqual([64, expect.stringContaining(`${remedy}; see --help\n`)]);
});
