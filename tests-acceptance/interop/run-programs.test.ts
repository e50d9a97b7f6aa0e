// Real programs that know nothing of proxies, against real servers; see services/set-up.sh. Only root can start those.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { file } from '../../test/support/servers.js';
import { readSteps } from './guides/steps.js';
import { ended, openFolder, runAs, USERS } from './run-users.js';

const IS_ROOT = process.getuid() === 0;
const WORLD = '/run/world';
const JAVA = `java -XX:TieredStopAtLevel=1 -XX:-UsePerfData -cp ${WORLD} Client`;
const psql = (host: string) => `psql -XAt -h ${host} -U ann -c "select 'hello'" postgres`;

/** The port of server.test that each needs, and a script that prints `hello` if it has reached it. */
const PROGRAMS = [
  ["Java's Socket", 80, `${JAVA} socket server.test`],
  ["Java's HttpClient", 80, `${JAVA} http server.test`],
  [
    'Maven',
    80,
    `export MAVEN_OPTS='-XX:TieredStopAtLevel=1 -XX:-UsePerfData'
    mvn -B -q -gs ${WORLD}/settings.xml -s ${WORLD}/settings.xml -f ${WORLD}/pom.xml validate >&2
    grep -o hello repository/test/parent/1/parent-1.pom`,
  ],
  [
    'git over SSH',
    22,
    `install -m 600 ${WORLD}/key key; git -c core.sshCommand='ssh -i key' clone -q ann@server.test:project; cat project/page`,
  ],
  ['psql', 5432, psql('server.test')],
  ['redis-cli', 6379, 'redis-cli -h server.test echo hello'],
  [
    "Node 20's fetch",
    80,
    // Without the variable, a later Node does as Node 20 does.
    `env -u NODE_USE_ENV_PROXY '${process.execPath}' -e "fetch('http://server.test/').then(async (page) => process.stdout.write(await page.text()))"`,
  ],
] as const;

let pid: number;

beforeAll(async () => {
  if (!IS_ROOT) return;
  const unshare = '--net --mount --ipc --pid --fork --kill-child'.split(' ');
  const setUp = [join(import.meta.dirname, 'services/set-up.sh'), process.execPath, String(USERS[1].id)];
  const child = spawn('unshare', [...unshare, 'bash', ...setUp], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exit = once(child, 'close');
  expect(String(await Promise.race([once(child.stdout, 'data'), exit]))).toBe('ready\n');
  pid = child.pid;
  return async () => {
    child.stdin.end();
    await exit;
  };
});

const queries = () => readFileSync(`/proc/${pid}/root${WORLD}/queries.log`, 'utf8');

describe.runIf(IS_ROOT).each(USERS)('as $name,', ({ id }) => {
  /** Runs a script on that machine, with these lines as its list of hosts. */
  function fenced(hosts: string, script: string, flags: string[] = []) {
    const run = runAs(id);
    const prefix = ['nsenter', `--target=${pid}`, '--net', '--mount', 'env', `--chdir=${run.home}`];
    const list = `--allow-only=${file('hosts.txt', hosts, run.home)}`;
    return ended(run([list, ...flags], ['sh', '-ec', script], { prefix }));
  }

  async function expectHello(...args: Parameters<typeof fenced>) {
    const { code, stdout, stderr } = await fenced(...args);
    expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: 'hello\n' });
    expect(stderr).not.toContain('blocked');
  }

  async function expectRefused(hosts: string, script: string, line: string) {
    const { code, stdout, stderr } = await fenced(hosts, script);
    expect(code).not.toBe(0);
    expect(stdout).not.toContain('hello');
    expect(stderr).toMatch(/1 destination\(s\) blocked; as lines for --allow-only:\n# .*\n.*\n$/);
    expect(stderr.split('\n').at(-2)).toBe(line);
  }

  test.each(PROGRAMS)(
    '%s reaches an allowed host, and else the summary names it',
    async (_, port, script) => {
      const before = queries();
      await expectRefused('other.test', script, 'server.test');
      expect(queries()).toBe(before);
      await expectHello(`server.test:${port}`, script);
      expect(queries().slice(before.length)).toContain('query[A] server.test');
    },
  );

  test('psql is refused where its host is allowed on another port', () =>
    expectRefused('server.test:22', psql('server.test'), 'server.test:5432'));

  test("a name from the machine's hosts file is like any other", async () => {
    await expectRefused('server.test', psql('listed.test'), 'listed.test');
    await expectHello('listed.test:5432', psql('listed.test'));
  });

  test("psql reaches the machine's own PostgreSQL with --allow=localhost:5432", () =>
    expectHello('', psql('localhost'), ['--allow=localhost:5432']));

  test('a server of the command listens on 5432 while it talks to a real 5432', () =>
    expectHello(
      'server.test:5432',
      `redis-server --port 5432 --save '' >/dev/null & trap 'kill $!' EXIT
      until redis-cli -p 5432 ping >/dev/null 2>&1; do kill -0 $!; sleep 0.02; done
      redis-cli -p 5432 set greeting "$(${psql('server.test')})" >/dev/null
      redis-cli -p 5432 get greeting`,
    ));

  test.each([[[]], [['--hide-sockets']]])(
    "the guide's line of bubblewrap keeps our names, and closes other files, with %j",
    async (flags) => {
      const { commands } = readSteps('fence-a-build.md').find((step) => step.commands.includes('bwrap'));
      const [bwrap] = /bwrap [^]*?(?=sh -c)/.exec(commands);
      const outside = openFolder();
      const secret = file('secret', 'secret', outside);
      const script = `test ! -e ${secret}; mount -o remount,bind,rw /etc || true; test ! -w /etc; test ! -w /usr; echo >own
        mkdir -p ${outside}; echo changed | tee ${secret} >${outside}/new
        redis-cli -h server.test echo hello`;
      await expectHello(
        'server.test:6379',
        `cat ${secret} >&2; ${bwrap} sh -ec '${script}'; test -e own`,
        flags,
      );
      expect([readdirSync(outside), readFileSync(secret, 'utf8')]).toEqual([['secret'], 'secret']);
    },
  );
});
