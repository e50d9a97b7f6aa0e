// The command's resolv.conf, hosts and nsswitch.conf, on machines of several kinds.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { file } from '../../test/support/servers.js';
import { CURL, namedSite } from '../support/run.js';
import { IS_ROOT, machine, probe } from './run-machine.js';
import { ended, openFolder, USERS } from './run-users.js';

const OURS = /^nameserver 198\.1[89]\.\d+\.\d+\n$/;
const SERVICES = ['/run/nscd/socket', '/run/systemd/resolve/io.systemd.Resolve', '/run/avahi-daemon/socket'];
const SERVICE_FOLDERS = 'mkdir -p /run/nscd /run/systemd/resolve /run/avahi-daemon';
const STATE = 'ls -lAR /etc/ /run/; cat /proc/self/mountinfo /etc/hosts';
const waitFor = (condition: string) => `until ${condition}; do sleep 0.02; done`;

describe.runIf(IS_ROOT).each(USERS)('as $name,', ({ id }) => {
  test.each([
    ['a file', ''],
    [
      "a link into systemd-resolved's folder",
      `${SERVICE_FOLDERS}; mv /etc/resolv.conf /run/systemd/resolve/stub; ln -s ../run/systemd/resolve/stub /etc/resolv.conf`,
    ],
    ['a dangling link', 'ln -sf /run/gone/resolv.conf /etc/resolv.conf'],
    ['a bind mount', 'cp /etc/resolv.conf /run/bound; mount -n --bind /run/bound /etc/resolv.conf'],
    ['missing', 'rm /etc/resolv.conf; touch /run/bound; mount -n --bind /run/bound /etc/group'],
  ])('names work where resolv.conf is %s, and the machine stays as it was', async (_kind, script) => {
    const [site, { run, sh, home }] = [await namedSite(), await machine(id, `umask 22; ${script}`)];
    const before = await sh(STATE);
    const fetch = `${CURL.join(' ')} --noproxy '*' ${site.at('a.test')}`;
    const words = ['sh', '-ec', `${fetch}; echo; pwd -P; id -nu 0; cat /etc/resolv.conf`];
    const { stdout, stderr } = await ended(run(site.flags, words));
    const [page, folder, user, ...rest] = stdout.split('\n');
    expect([page, folder, user, stderr]).toEqual(['hello', home, 'root', '']);
    expect(rest.join('\n')).toMatch(OURS);
    expect(await sh(STATE)).toBe(before);
  });

  test('only loopback stays in hosts, and only the line for hosts changes in nsswitch.conf', async () => {
    const { run } = await machine(
      id,
      `hostname box.corp.test
      printf '192.0.2.1 box.corp.test far.test\n127.0.0.2 near.test\n' >/etc/hosts
      printf 'passwd: files\nhosts: mdns4 resolve [!UNAVAIL=return] files\n' >/etc/nsswitch.conf`,
    );
    const script = 'cat /etc/hosts /etc/nsswitch.conf; tail -n 1 /etc/resolv.conf';
    expect((await ended(run([], ['sh', '-c', script]))).stdout.split('\n')).toEqual([
      ...['127.0.0.2 near.test', '127.0.0.1 localhost', '::1 localhost', '127.0.0.1 box.corp.test'],
      ...['passwd: files', 'hosts: files dns', 'search .', ''],
    ]);
  });

  test("a look-up of the machine's own name is no block", async () => {
    const { run } = await machine(id, `hostname Box; printf '127.0.1.1 box.corp.test Box\n' >/etc/hosts`);
    const flags = ['--block=*', '--fail-on-block', '--hide-sockets'];
    const words = ['sh', '-c', 'getent hosts Box box.corp.test | wc -l; hostname -f'];
    expect(await ended(run(flags, words))).toEqual({ code: 0, stdout: '2\nbox.corp.test\n', stderr: '' });
  });

  test('services that look names up are closed, and others are not', async () => {
    const { run, listen } = await machine(id, SERVICE_FOLDERS);
    await listen(...SERVICES, '/run/other');
    const { stdout } = await ended(run([], probe(...SERVICES, '/run/other')));
    expect(stdout).toBe('closed\nclosed\nclosed\nopen\n');
  });

  test('it holds when the machine replaces the files and restarts a service, and later mounts show', async () => {
    const { run, sh, listen } = await machine(id, `${SERVICE_FOLDERS}; mkdir /run/disk`);
    const isCovered =
      'grep -q 198 /etc/resolv.conf && grep -q dns /etc/nsswitch.conf && ! test -e /run/nscd/socket';
    const script = `echo ready; ${waitFor('test -e /run/disk/go')}; ${waitFor(isCovered)}
      cat /etc/resolv.conf; grep -c leproxy /proc/self/mountinfo`;
    const running = run([], ['sh', '-c', script]);
    await running.output(/ready/);
    await sh(`cd /etc; cp nsswitch.conf new; mv new nsswitch.conf; mv resolv.conf old; ln -s old new; cp old newer
      mv newer old; mv new resolv.conf; rmdir /run/nscd; mkdir /run/nscd`);
    await listen('/run/nscd/socket');
    await sh('mount -t tmpfs disk /run/disk; touch /run/disk/go');
    const { code, stdout, stderr } = await ended(running);
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/^ready\nnameserver 198.*\n\d\n$/);
  });

  test('where mounting is forbidden it says so and goes on, unless it must hide sockets', async () => {
    const [site, { run, listen }, programs] = [await namedSite(), await machine(id), openFolder()];
    chmodSync(file('mount', '#!/bin/sh\necho "mount: permission denied." >&2; exit 32', programs), 0o755);
    const env = { PATH: `${programs}:/usr/bin:/bin:${process.env.PATH}` };
    const result = await ended(run(site.flags, [...CURL, site.at('a.test')], { env }));
    expect(result).toMatchObject({ code: 0, stdout: 'hello' });
    expect(result.stderr).toMatch(/^leproxy: warning: only programs that read .*permission denied\)\n$/);

    await listen('/run/some');
    const refusal = {
      code: 71,
      stdout: '',
      stderr: expect.stringMatching(/cannot hide .*permission denied/),
    };
    expect(await ended(run(['--hide-sockets'], ['echo', 'ran'], { env }))).toEqual(refusal);
    // This one mounts the tmpfs, and nothing more.
    const partly = '#!/bin/sh\n[ "$1" = --all ] || exec /bin/mount "$@"; echo "permission denied" >&2';
    writeFileSync(join(programs, 'mount'), partly);
    expect(await ended(run(['--hide-sockets'], ['echo', 'ran'], { env }))).toEqual(refusal);
  });
});
