// Places and states in which `leproxy run` is started, and which a desktop does not have.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { file, listen } from '../../test/support/servers.js';
import { PATIENTLY, tool } from '../support/leproxy.js';
import { background, IS_ROOT } from './run-machine.js';
import { ended, failing, isAlive, runAs, USERS } from './run-users.js';

const LOOK_UP = ['sh', '-c', 'getent hosts a.test | cut -d " " -f 1'];
const ANSWERED = { code: 0, stdout: '198.18.1.1\n', stderr: '' };

describe.each(USERS)('as $name,', ({ id }) => {
  test('it starts where no program may gain privileges', async () => {
    const prefix = ['setpriv', '--no-new-privs'];
    expect(await ended(runAs(id)(['--hide-sockets'], LOOK_UP, { prefix }))).toEqual(ANSWERED);
  });

  test('it runs inside another run, and has mounts of its own there', async () => {
    const run = runAs(id);
    const inner = [...run.program.slice(id === process.getuid() ? 0 : 4), 'run', '--'];
    const { code, stdout, stderr } = await ended(run([], [...inner, ...LOOK_UP]));
    expect([code, stdout, stderr.includes('resolv.conf')]).toEqual([0, ANSWERED.stdout, false]);
  });
});

test('a wide range of ports leaves descriptors for connections', async () => {
  const options = { ...failing('nft', '*'), prefix: ['prlimit', '--nofile=512'] };
  const flags = ['--hide-sockets', '--allow=a.test:10000-12000'];
  const result = await ended(runAs(process.getuid())(flags, LOOK_UP, options));
  expect(result).toEqual({ ...ANSWERED, stderr: expect.stringContaining('reach only 240 of the allowed') });
});

test.runIf(IS_ROOT)('a command that cannot start in the working folder is not moved in silence', async () => {
  const run = runAs(USERS.at(-1).id);
  const cwd = join(run.home, 'closed');
  mkdirSync(cwd, 0o700);
  const { stdout, stderr } = await ended(run([], ['pwd', '-P'], { cwd }));
  expect([stdout, stderr]).toEqual(['/\n', expect.stringContaining('the command starts in /')]);
});

test('a helper ends with a parent that was killed before it took its sockets', async () => {
  const run = runAs(process.getuid());
  const marker = net.createServer((socket) => socket.destroy());
  const { port } = await listen(marker);
  const parent = `const helper = child_process.spawn(process.argv[1], process.argv.slice(2),
      { env: { LEPROXY_ROLE: 'listen' }, stdio: ['pipe', 'ignore', 'ignore', 'ipc'] });
    for (const [action, port] of [['listen', 0], ['listen', 0], ['connect', ${port}]])
      helper.send({ id: 1, action, host: '127.0.0.1', port });
    console.log('sent');
    process.kill(process.pid, 'SIGSTOP')`;
  const hasListened = once(marker, 'connection');
  const child = await background([process.execPath, '-e', parent, ...run.program], { cwd: run.home });
  await hasListened;
  const helper = (await tool('pgrep', ['-P', String(child.pid)])).trim();
  child.kill('SIGKILL');
  await expect.poll(() => isAlive(helper), PATIENTLY).toBe(false);
});

test('what names localhost and opens no port gets a warning', async () => {
  const [run, list] = [runAs(process.getuid()), `--allow-only=${file('hosts', 'localhost:6379')}`];
  const stderrOf = async (...flags) => (await ended(run(['--hide-sockets', ...flags], ['true']))).stderr;
  expect(await stderrOf(list)).toMatch(/opens no port of this machine; add --allow=localhost:6379\n$/);
  expect(await stderrOf(list, '--allow=localhost:6379')).toBe('');
  expect(await stderrOf('--allow=localhost')).toMatch(/name one, as in --allow=localhost:5432\n$/);
});
