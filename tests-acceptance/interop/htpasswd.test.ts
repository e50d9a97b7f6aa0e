import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { file, folder, origin } from '../../test/support/servers.js';
import { Wire } from '../../test/support/wire.js';
import { cleanEnv, command, curl, finish, proxy, tool } from '../support/leproxy.js';

const PASSWORDS = ['a', 'pass:wörd €', ' edges ', 'x'.repeat(72), 'long '.repeat(40)];
const verify = (path, user, password) => tool('htpasswd', ['-vb', path, user, password]);

test.each([
  ['its default', []],
  ['bcrypt', ['-B']],
  ['bcrypt at another cost', ['-B', '-C', '7']],
])('users that htpasswd wrote with %s can log in', async (_, flags) => {
  const path = file('users', '# family\n');
  for (const [i, password] of PASSWORDS.entries())
    await tool('htpasswd', ['-b', ...flags, path, `zoë ${i}`, password]);
  const [run, site] = [await proxy([`--users=${path}`]), await origin()];
  const fetchAs = (scheme, login) =>
    curl('--proxy', `${scheme}://127.0.0.1:${run.port}`, '--proxy-user', login, site.url);
  for (const [i, password] of PASSWORDS.entries()) {
    for (const scheme of ['http', 'socks5'])
      expect(await fetchAs(scheme, `zoë ${i}:${password}`)).toBe('hello');
    await expect(fetchAs('http', `zoë ${i}:!${password}`)).rejects.toThrow('407');
  }
});

test.each(['-s', '-d', '-p', '-2', '-5'])(
  'what htpasswd %s writes is a usage error that names the line',
  async (flag) => {
    const path = file('users', '# family\n');
    await tool('htpasswd', ['-b', flag, path, 'ann', 'secret']);
    expect(await finish(['check', `--users=${path}`])).toMatchObject({
      code: 64,
      stderr: expect.stringContaining('line 2 '),
    });
  },
);

test('htpasswd verifies what leproxy passwd wrote, beside its own', async () => {
  const path = file('users', '');
  await tool('htpasswd', ['-b', path, 'bob', 'theirs']);
  await finish(['passwd', path, 'zoë'], { input: 'pass:wörd €\n' });
  await verify(path, 'bob', 'theirs');
  await verify(path, 'zoë', 'pass:wörd €');
  await expect(verify(path, 'zoë', 'wrong')).rejects.toThrow(/verification failed/);
});

describe('leproxy passwd at a terminal', () => {
  async function type(...answers: string[]) {
    const path = join(folder(), 'users');
    const line = [...command, 'passwd', path, 'ann'].map((word) => `'${word}'`).join(' ');
    const child = spawn('script', ['--quiet', '--return', '--command', line, '/dev/null'], {
      env: { ...cleanEnv, TERM: 'xterm' },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    const [exit, screen] = [once(child, 'close'), new Wire(child.stdout)];
    let shown = '';
    for (const answer of answers) {
      shown += await screen.until(': ');
      child.stdin.write(answer);
    }
    return { path, shown: shown + (await screen.rest()), code: (await exit)[0] };
  }

  test('asks twice, shows nothing of the password, and lets it be corrected', async () => {
    const { path, shown, code } = await type('hünterx\x7f2\r', 'hünter2\r');
    expect(shown).toMatch(/^New password: \r\nOnce more: \r\nAdded user ann/);
    expect(code).toBe(0);
    await verify(path, 'ann', 'hünter2');
  });

  test.each([
    ['two passwords that differ', ['one\r', 'two\r'], 'differ'],
    ['Ctrl-C', ['half\x03'], 'no password'],
    ['Ctrl-D', ['one\r', '\x04'], 'no password'],
  ])('writes nothing after %s', async (_, answers, cause) => {
    const { path, shown, code } = await type(...answers);
    expect([code, shown, existsSync(path)]).toEqual([64, expect.stringContaining(cause), false]);
  });
});
