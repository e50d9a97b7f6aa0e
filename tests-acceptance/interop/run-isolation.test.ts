import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { file } from '../../test/support/servers.js';
import { PATIENTLY, tool } from '../support/leproxy.js';
import { CURL, namedSite } from '../support/run.js';
import { ended, isAlive, runAs, USERS } from './run-users.js';

const node = (script: string, ...args: string[]) => [process.execPath, '-e', script, ...args];

function worksIn(pid: string, path: string) {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === path;
  } catch {
    return false;
  }
}

test('no helper is left when it is killed or fails while it starts', async () => {
  const run = runAs(process.getuid());
  const processes = () => readdirSync('/proc').filter((pid) => worksIn(pid, run.home));
  expect((await ended(run([], ['no-such-command']))).code).toBe(127);
  await expect.poll(processes, PATIENTLY).toEqual([]);

  // It waits for this file with its helper started.
  await tool('mkfifo', [join(run.home, 'hosts')]);
  const waiting = run(['--allow-only=hosts'], ['true']);
  const writer = await open(join(run.home, 'hosts'), 'w');
  waiting.child.kill('SIGKILL');
  await waiting.exit;
  await writer.close();
  await expect.poll(processes, PATIENTLY).toEqual([]);
});

describe.each(USERS)('as $name,', ({ id }) => {
  test('the proxy is the only way out', async () => {
    const [site, run] = [await namedSite(), runAs(id)];
    const udp = createSocket('udp4');
    onTestFinished(() => void udp.close());
    await once(udp.bind(0, '127.0.0.1'), 'listening');
    const sendUdp = `const socket = dgram.createSocket('udp4').on('error', (error) => {
      console.log(error.code); socket.close();
    }); socket.connect(${udp.address().port}, '127.0.0.1', () => socket.send('x'))`;

    expect(await ended(run(site.flags, [...CURL, site.at('a.test')]))).toEqual({
      code: 0,
      stdout: 'hello',
      stderr: '',
    });
    expect((await ended(run(site.flags, [...CURL, '--noproxy', '*', site.url]))).code).toBe(7);
    expect((await ended(run([], node(sendUdp)))).stdout).toBe('ECONNREFUSED\n');
    const devices = await ended(run([], ['cat', '/proc/net/route', '/proc/net/dev']));
    expect(devices.stdout).toMatch(/^Iface.*\nInter-/);
    expect(devices.stdout).toMatch(/ lo:/);
    expect(site.seen).toHaveLength(1);
  });

  test("it cannot enter the proxy's network, and holds nothing of the proxy's", async () => {
    const script = 'nsenter --net=/proc/$PPID/ns/net true || echo refused; ls -l /proc/$$/fd/';
    const { stdout } = await ended(runAs(id)([], ['sh', '-c', script]));
    expect(stdout).toMatch(/^refused\n/);
    expect(stdout).not.toMatch(/(?:net|user):\[/);
  });

  test('it has a loopback of its own, where a port of the machine is free', async () => {
    const site = await namedSite();
    const script = `http.createServer((_, response) => response.end('own')).listen(${site.port}, '127.0.0.1', () =>
      child_process.spawn(process.argv[1], process.argv.slice(2), { stdio: 'inherit' }).on('exit', process.exit))`;
    const url = `http://localhost:${site.port}/`;
    expect(await ended(runAs(id)([], node(script, ...CURL, url)))).toMatchObject({ code: 0, stdout: 'own' });
  });

  test('it keeps its id, arguments, environment, input and exit code', async () => {
    const run = runAs(id);
    const script = 'id -u; touch made; printf "[%s]" "$@" "$KEPT" "$LEPROXY_ROLE"; cat; exit 9';
    const words = ['sh', '-c', script, 'sh', '$x *', '', '--user'];
    const result = await ended(run([], words, { input: 'in', env: { KEPT: 'a b' } }));
    expect(result).toEqual({ code: 9, stdout: `${id}\n[$x *][][--user][a b][]in`, stderr: '' });
    expect(statSync(join(run.home, 'made')).uid).toBe(id);
    expect((await ended(run([], ['no-such-command']))).code).toBe(127);
    expect((await ended(run([], ['sh', '-c', 'kill -TERM $$']))).code).toBe(143);
  });

  test('after SIGKILL no process and no file is left', async () => {
    const run = runAs(id);
    const running = run(['--learn=hosts.txt'], ['sh', '-c', 'echo ready; exec sleep 100']);
    await running.output(/ready/);
    const children = (await tool('pgrep', ['-P', String(running.child.pid)])).trim().split('\n');
    running.child.kill('SIGKILL');
    await expect.poll(() => children.filter(isAlive), PATIENTLY).toEqual([]);
    expect(readdirSync(run.home)).toEqual([]);
  });
});

test.runIf(process.getuid() === 0)("root keeps its hold on other users' files", async () => {
  const run = runAs(0);
  const theirs = file('theirs', 'secret', run.home);
  chownSync(theirs, 54_321, 54_321);
  chmodSync(theirs, 0o600);
  const { stdout } = await ended(run([], ['sh', '-c', 'cat theirs; chown 54322 theirs']));
  expect([stdout, statSync(theirs).uid]).toEqual(['secret', 54_322]);
});

test('where user namespaces are forbidden it refuses, and says what to do', async () => {
  const run = runAs(process.getuid());
  // The limit holds only inside this namespace of the test's own.
  const forbid = 'echo 0 > /proc/sys/user/max_user_namespaces; exec "$@"';
  const prefix = ['unshare', '--user', '--map-root-user', 'sh', '-ec', forbid, 'sh'];
  const { code, stderr } = await ended(run([], ['touch', 'ran'], { prefix }));
  expect(stderr).toMatch(/^leproxy: cannot isolate .*sysctl user.max_user_namespaces=.*--no-isolation.*\n$/);
  expect([code, existsSync(join(run.home, 'ran'))]).toEqual([71, false]);
  expect((await ended(run(['--no-isolation'], ['touch', 'ran'], { prefix }))).code).toBe(0);
});
