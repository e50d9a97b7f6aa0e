// The status page of a run.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, folder } from '../test/support/servers.js';
import { dial } from '../test/support/wire.js';
import { finish, start } from './support/leproxy.js';
import { namedSite } from './support/run.js';

/** Starts a run that waits. The test uses the proxy in the command's place. */
async function watched(flags: string[], env?) {
  const words = ['sh', '-c', 'echo "$http_proxy"; until [ -e done ]; do sleep 0.05; done'];
  const running = start(['run', '--no-isolation', '--admin=:0', '--admin-edit', ...flags, '--', ...words], {
    env,
  });
  const [, page] = await running.output(/Status page at (\S+)/);
  const [, port] = await running.output(/^http:\/\/127\.0\.0\.1:(\d+)$/);
  const headers = { 'Content-Type': 'application/json' };
  return Object.assign(running, {
    page,
    connect: async (authority) => (await dial(Number(port))).connect(authority),
    status: async () => (await fetch(`${page}/api/status`)).json(),
    change: async (method, path, body = {}) =>
      (await fetch(page + path, { method, headers, body: JSON.stringify(body) })).ok,
    end() {
      writeFileSync(join(running.cwd, 'done'), '');
      return running.exit;
    },
  });
}

test("an allow on the page holds at once and for that run alone, and a server's folder is left alone", async () => {
  const [site, state] = [await namedSite(), folder()];
  const flags = [...site.flags, `--allow-only=${file('hosts.txt', '')}`];
  const env = { XDG_STATE_HOME: state };
  const [run, other] = await Promise.all([
    watched(flags, env),
    watched([...site.flags, '--block=a.test'], env),
  ]);
  const host = `a.test:${site.port}`;
  expect(await run.connect(host)).toBe(403);
  const status = await run.status();
  expect([status.listen, JSON.stringify(status)]).toEqual([null, expect.stringContaining('a.test')]);

  const explained = await fetch(`${other.page}/api/explain?destination=127.0.0.1:1`);
  expect(await explained.json()).toMatchObject({ decision: 'blocked' });

  expect(await run.change('POST', '/api/rules', { action: 'allow', pattern: 'a.test' })).toBe(true);
  expect([await run.connect(host), await other.connect(host)]).toEqual([200, 403]);
  expect(await run.change('POST', '/api/reload')).toBe(true);
  expect(await run.change('DELETE', '/api/history')).toBe(true);
  expect([await run.connect(host), await run.connect(`b.test:${site.port}`)]).toEqual([200, 403]);

  expect(await Promise.all([run.end(), other.end()])).toEqual([0, 0]);
  expect(run.stderr).toContain(`hosts.txt, then allowed on the status page\n${host}\n`);
  expect(run.stderr).not.toContain(' connected to ');
  expect(run.stderr).toContain('the command can reach the status page');
  expect(readdirSync(state)).toEqual([]);
});

test('no rule opens the page to the command, and --state-dir keeps the rules', async () => {
  const [site, state] = [await namedSite(), folder()];
  const run = await watched([
    site.dnsFlag,
    '--allow=127.0.0.0/8',
    '--allow=localhost',
    `--state-dir=${state}`,
  ]);
  const { port } = new URL(run.page);
  expect(await run.change('POST', '/api/rules', { action: 'allow', pattern: `a.test:${port}` })).toBe(true);
  for (const host of ['127.0.0.1', 'localhost', 'a.test', '0.0.0.0', '[::ffff:127.0.0.1]'])
    expect(await run.connect(`${host}:${port}`), host).toBe(403);
  await run.end();
  expect(run.stderr).not.toContain('to open it');
  expect(readdirSync(state)).toEqual(['page-rules.json']);
});

test("a page on a Unix socket is refused, and one in a config file is the server's", async () => {
  const config = file('leproxy.toml', 'admin = "./admin.sock"\nadmin-edit = true\n');
  const run = (flag) => finish(['run', '--no-isolation', flag, '--', 'true']);
  const [refused, ignored] = await Promise.all([run('--admin=./admin.sock'), run(`--config=${config}`)]);
  expect([refused.code, refused.stderr]).toEqual([64, expect.stringContaining('Unix socket')]);
  expect([ignored.code, ignored.stderr.includes('page')]).toEqual([0, false]);
});

test('a profile with a quota and its override hold in a run with no state folder', async () => {
  const [site, state] = [await namedSite(), folder()];
  const run = await watched(site.flags, { XDG_STATE_HOME: state });
  const host = `a.test:${site.port}`;
  await run.change('PUT', '/api/profiles/p', { block: ['a.test'], quota: '1GB/day' });
  expect(await run.connect(host)).toBe(403);
  await run.change('PUT', '/api/profiles/p/override', { inForce: false, for: '1h' });
  await run.change('POST', '/api/reload');
  expect([await run.connect(host), await run.end(), readdirSync(state)]).toEqual([200, 0, []]);
});
