// What `run` does on every system. The tests that need namespaces are in interop/.
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { file, folder, upstream } from '../test/support/servers.js';
import { finish, start } from './support/leproxy.js';
import { CURL, namedSite } from './support/run.js';

const run = (flags: string[], words: string[], options?) =>
  finish(['run', '--no-isolation', ...flags, '--', ...words], options);

test('the command gets the variables, and its arguments, input, output and exit code are its own', async () => {
  const script = 'env | grep -i _proxy= | LC_ALL=C sort; printf "[%s]" "$@"; cat; echo own >&2; exit 42';
  const words = ['sh', '-c', script, 'sh', '$HOME *', '', '--', '--help'];
  const env = { no_proxy: '*', HTTPS_PROXY: 'http://other.test' };
  const { code, stdout, stderr } = await run([], words, { input: 'in', env });
  const [url, loopback] = [/http:\/\/127\.0\.0\.1:\d+/.exec(stdout)?.[0], 'localhost,127.0.0.1,::1'];
  expect(stdout.split('\n')).toEqual([
    ...[`ALL_PROXY=${url}`, `HTTPS_PROXY=${url}`, `HTTP_PROXY=${url}`, 'NODE_USE_ENV_PROXY=1'],
    ...[`NO_PROXY=${loopback}`, `all_proxy=${url}`, `http_proxy=${url}`, `https_proxy=${url}`],
    ...[`no_proxy=${loopback}`, '[$HOME *][][--][--help]in'],
  ]);
  expect(stderr).toMatch(/^leproxy: .*a program can ignore them.*\nown\n$/);
  expect(code).toBe(42);
});

test('what was reached is learned, also when the command fails, and is all that the next run reaches', async () => {
  const site = await namedSite();
  const hosts = file('hosts.txt', '# ours\nz.test\n');
  const urls = [site.at('a.test'), site.at('b.test')];
  const first = await run([...site.flags, `--learn=${hosts}`, '--block=b.test'], [...CURL, ...urls]);
  expect([first.code, first.stdout]).toEqual([22, 'hello']);
  expect(readFileSync(hosts, 'utf8')).toBe(`# ours\na.test:${site.port}\nz.test\n`);

  urls.push(site.at('www.a.test'), site.at('b.test'));
  const second = await run([...site.flags, `--allow-only=${hosts}`], [...CURL, ...urls]);
  expect(second.stdout).toBe('hello');
  expect(second.stderr.match(/failed to connect to b\.test/g)).toHaveLength(1);
  expect(second.stderr.split('\n').slice(-3)).toEqual([`b.test:${site.port}`, `www.a.test:${site.port}`, '']);
});

test('several runs at once learn into one file', async () => {
  const [site, hop, hosts] = [await namedSite(), await upstream('socks5'), join(folder(), 'hosts.txt')];
  const names = ['a.test', 'b.test', 'c.test', 'd.test'];
  const flags = [`--proxy=${hop.url}`, `--learn=${hosts}`];
  await Promise.all(names.map((name) => run(flags, [...CURL, site.at(name)])));
  expect(readFileSync(hosts, 'utf8')).toBe(names.map((name) => `${name}:${site.port}\n`).join(''));
  expect(readdirSync(dirname(hosts))).toEqual(['hosts.txt']);
});

test("the machine's loopback is closed to it, though the file lists the name", async () => {
  const site = await namedSite();
  const flags = [site.dnsFlag, `--allow-only=${file('hosts.txt', 'a.test\n127.0.0.1\n')}`];
  const { stderr } = await run(flags, [...CURL, '--noproxy', '', site.at('a.test'), site.url]);
  expect(stderr.match(/\(blocked by the guard on loopback/g)).toHaveLength(2);
  expect(site.seen).toEqual([]);
});

test("a server's config gives its rules, and neither its port nor its logins", async () => {
  const site = await namedSite();
  const toml = 'listen = "ann:secret@./proxy.sock"\nusers = "gone"\nworkers = 2\nblock = ["b.test"]\n';
  const config = file('leproxy.toml', toml);
  const flags = [...site.flags, `--config=${config}`, '--log-format=json'];
  const { stdout, stderr } = await run(flags, [...CURL, site.at('a.test'), site.at('b.test')]);
  expect(stdout).toBe('hello');
  expect(stderr).toMatch(/"host":"a.test".*"outcome":"ok"[^]*"host":"b.test".*"outcome":"blocked"/);
  expect(readdirSync(dirname(config))).toEqual(['leproxy.toml']);
});

test('SIGTERM goes to the command, which keeps the proxy until it ends', async () => {
  const site = await namedSite();
  const script = `process.on('SIGTERM', () => {
    child_process.execFileSync(process.argv[1], process.argv.slice(2), { stdio: 'inherit' });
    process.exit(5);
  }); console.log('ready'); setTimeout(() => {}, 50_000)`;
  const words = [process.execPath, '-e', script, ...CURL, site.at('a.test')];
  const running = start(['run', '--no-isolation', ...site.flags, '--', ...words]);
  await running.output(/ready/);
  running.child.kill('SIGTERM');
  expect([await running.exit, running.stdout]).toEqual([5, 'ready\nhello']);
});

test('a missing command gives 127, and a file that is no program 126', async () => {
  const [missing, plain] = await Promise.all([run([], ['no-such-command']), run([], [file('text', '')])]);
  expect(missing).toMatchObject({ code: 127, stderr: 'leproxy: "no-such-command": command not found\n' });
  expect(plain.code).toBe(126);
});

test('without its tools it refuses, and does not fall back', async () => {
  const mark = join(folder(), 'ran');
  // A command that starts with #!/usr/bin/env needs Node on the PATH.
  const env = { PATH: dirname(file('node', `#!/bin/sh\nexec "${process.execPath}" "$@"`)) };
  chmodSync(join(env.PATH, 'node'), 0o755);
  const { code, stderr } = await finish(['run', '--', '/bin/sh', '-c', `: > ${mark}`], { env });
  expect(stderr).toMatch(/^leproxy: cannot isolate the command: .*--no-isolation/);
  expect([code, existsSync(mark)]).toEqual([71, false]);
});

test.each([
  [['--allow-only=missing.txt'], /--allow-only missing.txt: no such file/],
  [['--learn=missing/hosts.txt'], /--learn missing\/hosts.txt: no such file/],
])('%s is a usage error before the command starts', async (flags, message) => {
  const result = await run(flags, ['echo', 'ran']);
  expect(result).toMatchObject({ code: 64, stdout: '', stderr: expect.stringMatching(message) });
});

test('a quota counts for one run, and takes no state folder unless the flag names one', async () => {
  const [home, config] = [folder(), file('leproxy.toml', 'state-dir = "state"\nkeep-history = "3d"\n')];
  const env = { XDG_STATE_HOME: home };
  const results = await Promise.all(
    [[], [`--config=${config}`], [`--state-dir=${join(home, 'named')}`]].map((flags) =>
      run(['--quota=1MB/day', ...flags], ['true'], { env }),
    ),
  );
  for (const { code, stderr } of results) expect([code, stderr.includes('history')]).toEqual([0, false]);
  expect([readdirSync(home), readdirSync(dirname(config))]).toEqual([['named'], ['leproxy.toml']]);
});

test("--allow=localhost:PORT opens that port of the machine's loopback, and no other", async () => {
  const [site, other] = [await namedSite(), await namedSite()];
  const words = [...CURL, '--noproxy', '', site.at('localhost'), other.at('localhost')];
  const { stdout } = await run([`--allow=localhost:${site.port}`], words);
  expect([stdout, other.seen]).toEqual(['hello', []]);
});

test('an --allow with nothing that blocks is not mistaken for a fence', async () => {
  const runs = [[], [`--allow-only=${file('hosts', '')}`]].map((more) =>
    run(['--allow=a.test', ...more], ['true']),
  );
  const warned = (await Promise.all(runs)).map(({ stderr }) =>
    /every other host is open.*--allow-only/.test(stderr),
  );
  expect(warned).toEqual([true, false]);
});
