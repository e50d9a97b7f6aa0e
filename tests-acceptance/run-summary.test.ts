// How a run ends: the summary, and --fail-on-block.
import { expect, test } from 'vitest';
import { file } from '../test/support/servers.js';
import { finish } from './support/leproxy.js';
import { CURL, namedSite } from './support/run.js';

/** Fetches the URLs, and exits with `code` whatever came of that. */
function fetching(flags: string[], urls: string[], code = 0) {
  const words = ['sh', '-c', `"$@"; exit ${code}`, 'sh', ...CURL, '--noproxy', '', ...urls];
  return finish(['run', '--no-isolation', ...flags, '--', ...words]);
}

test.each([
  ['a block', [], 'b.test', 0, 77],
  ['a block with --no-log', ['--no-log'], 'b.test', 0, 77],
  ['what would be blocked', ['--report-only'], 'b.test', 0, 77],
  ["a block and the command's own failure", [], 'b.test', 3, 3],
  ['no block', [], 'a.test', 0, 0],
])('--fail-on-block after %s', async (_name, flags, host, own, expected) => {
  const site = await namedSite();
  const all = [...site.flags, '--block=b.test', '--fail-on-block', ...flags];
  expect((await fetching(all, [site.at(host)], own)).code).toBe(expected);
});

test('the summary offers a line only where it helps, and else the flag that does', async () => {
  const site = await namedSite();
  const hosts = file('hosts.txt', 'a.test\n');
  const flags = [site.dnsFlag, `--allow-only=${hosts}`, '--block=www.a.test', '--block=:25'];
  const urls = [...['a.test', 'b.test', 'www.a.test', 'localhost'].map(site.at), 'http://b.test:25/'];
  const { code, stderr } = await fetching(flags, urls);
  const { port } = site;
  expect(stderr.slice(stderr.indexOf('leproxy: 5')).split('\n')).toEqual([
    'leproxy: 5 destination(s) blocked; as lines for --allow-only:',
    ...[`# blocked by --allow-only=${hosts}`, `b.test:${port}`],
    'leproxy: a line for --allow-only would not open these:',
    `# blocked by the guard on loopback and link-local addresses; to open it, add --allow=127.0.0.1:${port}`,
    `a.test:${port}`,
    ...[`# blocked by --allow-only=${hosts}; to open it, add --allow=b.test:25`, 'b.test:25'],
    ...[`# blocked by --allow-only=${hosts}; to open it, add --allow=localhost:${port}`, `localhost:${port}`],
    ...[`# blocked by www.a.test; to open it, add --allow=www.a.test:${port}`, `www.a.test:${port}`, ''],
  ]);
  expect(code).toBe(0);
});

test('a second --allow-only gives a warning', async () => {
  const flags = ['one', 'two'].map((name) => `--allow-only=${file(name, '')}`);
  expect((await finish(['check', ...flags])).stderr).toMatch(/only the last --allow-only counts/);
});

test("for the URL that a dev server prints, the summary does not offer the machine's port", async () => {
  const site = await namedSite();
  const { stderr } = await fetching([site.dnsFlag], [site.at('0.0.0.0')]);
  expect(stderr).toMatch(/^# blocked by the guard[^;]*; the command's own servers are at localhost$/m);
});
