import {
  chmodSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compareSync } from 'bcryptjs';
import { describe, expect, test } from 'vitest';
import { echoServer, file, folder, origin } from '../test/support/servers.js';
import { basic, get } from '../test/support/wire.js';
import { finish, proxy, tool } from './support/leproxy.js';
import { usersText } from './support/users.js';

const passwd = (args: string[], input?) => finish(['passwd', ...args], { input });
const hashIn = (path, user) => new RegExp(`^${user}:(\\S+)`, 'm').exec(readFileSync(path, 'utf8'))?.[1];

describe('--users', () => {
  test('a users file of release 1 opens whole', async () => {
    const path = fileURLToPath(new URL('../test/fixtures/release-1/every-hash.htpasswd', import.meta.url));
    const [run, echo] = [await proxy([`--users=${path}`]), await echoServer()];
    await run.output(/\(authentication required\)\n.*: 4 user\(s\)/);
    for (const login of ['ann:secret', 'zoë:pass:wörd €', 'bob:from htpasswd -B', 'cy:from htpasswd -m'])
      expect([
        await run.status(echo.authority, basic(login)),
        await run.status(echo.authority, basic(`${login}x`)),
      ]).toEqual([200, 407]);
    expect(await (await run.dial()).socks5('127.0.0.1', echo.port, ['ann', 'secret'])).toBe(0);
  });

  test.each([
    ['CRLF and a byte-order mark', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('the file may be saved with %s', async (_, save) => {
    const path = file('users', save(usersText({ zoë: 'secret' })));
    const [run, echo] = [await proxy([`--users=${path}`]), await echoServer()];
    expect(await run.status(echo.authority, basic('zoë:secret'))).toBe(200);
  });

  test('a login in the listen address works beside the file', async () => {
    const path = file('users', usersText({ ann: 'a' }));
    const [run, echo] = [
      await proxy([`--users=${path}`], { listen: 'bob:b@127.0.0.1:0' }),
      await echoServer(),
    ];
    const statuses = ['ann:a', 'bob:b', 'bob:a', 'cy:a'].map((login) =>
      run.status(echo.authority, basic(login)),
    );
    expect(await Promise.all(statuses)).toEqual([200, 200, 407, 407]);
  });

  test('an empty file admits nobody, and says so', async () => {
    const [run, echo] = [await proxy([`--users=${file('users', '')}`]), await echoServer()];
    for (const fields of [[], [basic(':')], [basic('ann:secret')]])
      expect(await run.status(echo.authority, ...fields)).toBe(407);
    await run.output(/nobody is admitted/);
  });

  test('a hash that cannot be checked is a usage error that names the line and does not repeat it', async () => {
    const path = file('users', `# family\n${usersText({ ann: 'a' })}bob:hunter2\n`);
    const { code, stderr } = await finish(['127.0.0.1:0', `--users=${path}`]);
    expect([code, stderr]).toEqual([64, expect.stringContaining(`${path}: line 3 `)]);
    expect(stderr).not.toContain('hunter2');
  });

  test('after SIGHUP, a removed user or changed password counts on the next request of an open connection', async () => {
    const path = file('users', usersText({ ann: 'old', bob: 'b' }));
    const [run, site, echo] = [await proxy([`--users=${path}`]), await origin(), await echoServer()];
    const [wire, tunnel] = [await run.dial(), await run.dial()];
    const status = async (login) =>
      (await wire.send(get(site.authority, '/', basic(login))).message()).status;
    expect([await status('ann:old'), await status('bob:b')]).toEqual([200, 200]);
    await tunnel.connect(echo.authority, basic('bob:b'));

    await passwd([path, 'ann'], 'new\n');
    await passwd([path, 'bob', '--delete']);
    expect(await run.reload()).toBe(true);
    expect([await status('ann:old'), await status('bob:b'), await status('ann:new')]).toEqual([
      407, 407, 200,
    ]);
    expect(await tunnel.echo()).toBe('ping');
  });

  test('a reload that finds the file broken or gone keeps the old users', async () => {
    const path = file('users', usersText({ ann: 'a' }));
    const [run, echo] = [await proxy([`--users=${path}`]), await echoServer()];
    for (const damage of [() => writeFileSync(path, 'nonsense\n'), () => rmSync(path)]) {
      damage();
      expect(await run.reload()).toBe(false);
      expect([await run.status(echo.authority), await run.status(echo.authority, basic('ann:a'))]).toEqual([
        407, 200,
      ]);
    }
  });

  test('traffic and remembered logins go on while a hash is being computed', async () => {
    const endless = `slow:$2y$17$${'.'.repeat(53)}\n`;
    const path = file('users', usersText({ ann: 'a' }) + endless);
    const [run, echo] = [await proxy([`--users=${path}`, '--handshake-timeout=5m']), await echoServer()];
    expect(await run.status(echo.authority, basic('ann:a'))).toBe(200);
    const slow = (await run.dial()).send(get(echo.authority, '/', basic('slow:guess')));
    for (let i = 0; i < 5; i++) expect(await run.status(echo.authority, basic('ann:a'))).toBe(200);
    expect([slow.pending, slow.ended]).toEqual(['', false]);
  });
});

describe('leproxy passwd', () => {
  test.each(['secret', 'secret\n', 'secret\r\nmore\n', '\ufeffsecret\n'])(
    'makes a private file with a bcrypt hash from the input %j',
    async (input) => {
      const path = join(folder(), 'users');
      expect(await passwd([path, 'ann'], input)).toMatchObject({ code: 0, stderr: '' });
      expect(readFileSync(path, 'utf8')).toMatch(/^ann:\$2y\$10\$\S{53}\n$/);
      expect(compareSync('secret', hashIn(path, 'ann'))).toBe(true);
      expect(statSync(path).mode & 0o777).toBe(0o600);
    },
  );

  test('replaces the file behind a link in one step, and keeps its mode and other lines', async () => {
    const [parent, bob] = [folder(), usersText({ bob: 'b' })];
    const [path, link] = [
      file('users', `# family\n${usersText({ ann: 'a' })}${bob}`, parent),
      join(parent, 'link'),
    ];
    symlinkSync(path, link);
    chmodSync(path, 0o640);
    const before = statSync(path);
    expect((await passwd([link, 'ann'], ' new \n')).stdout).toMatch(/^Changed user ann/);
    expect(compareSync(' new ', hashIn(path, 'ann'))).toBe(true);
    expect(statSync(path).ino).not.toBe(before.ino);
    expect((await passwd(['--delete', link, 'ann'])).stdout).toMatch(/^Removed user ann/);
    expect(readFileSync(path, 'utf8')).toBe(`# family\n${bob}`);
    expect([statSync(path).mode, lstatSync(link).isSymbolicLink()]).toEqual([before.mode, true]);
    expect(readdirSync(parent).sort()).toEqual(['link', 'users']);
  });

  test('loses no change when several run at once', async () => {
    const [path, users] = [join(folder(), 'users'), ['a', 'b', 'c', 'd']];
    await Promise.all(users.map((user) => passwd([path, user], 'secret')));
    expect(readFileSync(path, 'utf8').match(/^\w+/gm).sort()).toEqual(users);
  });

  test('warns of another line that the proxy will refuse', async () => {
    const { code, stderr } = await passwd([file('users', 'ann:plain\nbob:plain\n'), 'ann'], 'secret');
    expect([code, stderr]).toEqual([0, expect.stringMatching(/will refuse .*line 2/)]);
  });

  test.each([
    ['an empty password', ['ann'], '\n', /empty/],
    ['a password that bcrypt would cut', ['ann'], 'é'.repeat(37), /72 bytes/],
    ['a password in a legacy code page', ['ann'], Buffer.from('wörd', 'latin1'), /not UTF-8/],
    ['a password in UTF-16', ['ann'], Buffer.from('word', 'utf16le'), /not UTF-8/],
    ['a password as an argument', ['ann', 'hunter2'], '', /asks for the password/],
    ['a colon in the name', ['ann:hunter2'], 'secret', /user name/],
    ['removing a user who is not there', ['ann', '--delete'], '', /no user/],
  ])('refuses %s, and writes nothing', async (_, args, input, cause) => {
    const parent = folder();
    const { code, stderr } = await passwd([join(parent, 'users'), ...args], input);
    expect([code, stderr, readdirSync(parent)]).toEqual([64, expect.stringMatching(cause), []]);
    expect(stderr).not.toContain('hunter2');
  });

  test('replaces only a regular file', async () => {
    const path = join(folder(), 'pipe');
    await tool('mkfifo', [path]);
    expect(await passwd([path, 'ann'], 'secret')).toMatchObject({
      code: 64,
      stderr: expect.stringMatching(/regular/),
    });
    expect(statSync(path).isFIFO()).toBe(true);
  });
});
