import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { file, folder } from '../test/support/servers.js';
import { finish, PATIENTLY, proxy } from './support/leproxy.js';
import { CURL, namedSite } from './support/run.js';

const read = (path: string) => readFileSync(path, 'utf8');
const comesTo = (path: string, text: string) => expect.poll(() => read(path), PATIENTLY).toContain(text);
const run = (flags: string[], words: string[]) => finish(['run', '--no-isolation', ...flags, '--', ...words]);

test.each([
  ['text', 1],
  ['json', 2],
])(
  'a %s log from %i process(es) is rotated, also when the reload or the opening fails',
  async (format, workers) => {
    const config = file('leproxy.toml', 'log-file = "log"\nblock = ["*"]\n');
    const [log, first, second] = ['log', 'log.1', 'log.2'].map((name) => join(dirname(config), name));
    const running = await proxy([`--config=${config}`, `--log-format=${format}`, `--workers=${workers}`]);
    await running.status('one.test:1');
    await comesTo(log, 'one.test');
    expect(read(log)).toContain('now listening');
    expect(statSync(log).mode & 0o777).toBe(0o600);

    renameSync(log, first);
    writeFileSync(config, 'broken');
    expect(await running.reload()).toBe(false);
    await running.status('two.test:1');
    await comesTo(log, 'two.test');

    renameSync(log, second);
    mkdirSync(log);
    await running.reload();
    await running.output(/cannot open .* again/);
    await running.status('three.test:1');
    running.child.kill('SIGTERM');
    await running.exit;
    const hosts = (text: string) => text.match(/\w+\.test/g);
    expect([read(first), read(second), running.stdout].map(hosts)).toEqual([
      ['one.test'],
      ['two.test', 'three.test'],
      null,
    ]);
  },
);

test('a path that cannot be opened is a usage error', async () => {
  const { code, stderr } = await finish(['127.0.0.1:0', '--log-file=missing/log']);
  expect([code, stderr]).toEqual([64, expect.stringMatching(/--log-file missing\/log: no such file/)]);
});

test.runIf(existsSync('/dev/full'))('a full disk gives one warning, and stops no traffic', async () => {
  const running = await proxy(['--log-file=/dev/full', '--block=*']);
  await running.output(/cannot write \/dev\/full/);
  expect(await running.status('a.test:1')).toBe(403);
  running.child.kill('SIGTERM');
  expect([await running.exit, running.stderr.match(/cannot write/g).length]).toEqual([0, 1]);
});

test('under run the file gets the whole log, and the terminal only what comes before and after', async () => {
  const [site, log] = [await namedSite(), file('log', 'earlier\n')];
  const script = 'echo begin >&2; "$@"; ls -l /proc/$$/fd 2>&1; echo end >&2';
  const words = ['sh', '-c', script, 'sh', ...CURL, site.at('a.test'), site.at('b.test')];
  const { stdout, stderr } = await run([...site.flags, '--block=b.test', `--log-file=${log}`], words);
  expect(stderr).toMatch(/\nbegin\nend\nleproxy: 1 destination/);
  expect(stdout).not.toContain(log);
  expect(read(log)).toMatch(
    /^earlier\n[^]* connected to a\.test.*\n.*failed to connect to b\.test.*\nleproxy: 1 dest/,
  );
});

test("run leaves a server's log file aside, and keeps its own all JSON", async () => {
  const [config, log] = [file('leproxy.toml', 'log-file = "log"\n'), join(folder(), 'log')];
  await run([`--config=${config}`], ['true']);
  expect(existsSync(join(dirname(config), 'log'))).toBe(false);
  await run([`--log-file=${log}`, '--log-format=json', '--block=*'], [...CURL, 'http://a.test/']);
  const lines = read(log).trim().split('\n');
  expect(JSON.parse(lines.at(-1))).toMatchObject({ event: 'stderr', msg: 'a.test:80' });
  expect(lines.map((line) => JSON.parse(line).event)).toContain('request');
});
