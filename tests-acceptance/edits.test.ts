import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { echoServer, file, folder, upstream } from '../test/support/servers.js';
import { basic } from '../test/support/wire.js';
import { withAdmin } from './support/admin.js';
import { finish, PATIENTLY, proxy } from './support/leproxy.js';
import { throughEach } from './support/workers.js';

/** A proxy that can be edited, with ads.example on a list. Every name leads to one echo server. */
async function editable(args: string[] = [], { state = join(folder(), 'state'), ...options } = {}) {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const list = file('ads.txt', 'ads.example\n');
  const flags = [`--state-dir=${state}`, `--block-list=${list}`, `--proxy=${hop.url}`, ...args];
  const run = await withAdmin(['--admin-edit', ...flags], options);
  return Object.assign(run, {
    state,
    list,
    flags,
    visit: (...hosts) => Promise.all(hosts.map((host) => run.status(`${host}:${echo.port}`))),
    add: async (action, pattern, more = {}) =>
      (await run.api('POST', '/api/rules', { action, pattern, ...more })).body,
    rules: async () => (await run.api('GET', '/api/rules')).body,
    crash: () => (run.child.kill('SIGKILL'), run.exit),
  });
}

test('without --admin-edit every change gets 405, and no state folder is made', async () => {
  const home = folder();
  const run = await withAdmin([], { env: { XDG_STATE_HOME: home } });
  for (const path of ['rules', 'rules/1', 'pause', 'reload', 'history'])
    for (const method of ['POST', 'DELETE']) expect((await run.api(method, `/api/${path}`)).status).toBe(405);
  await run.status('127.0.0.1:0');
  run.child.kill();
  await run.exit;
  expect(existsSync(join(home, 'leproxy'))).toBe(false);
});

test('a rule comes before flags and lists, is named and logged, and holds until it is removed', async () => {
  const run = await editable(['--allow=games.example']);
  writeFileSync(run.list, 'news.example\n');
  const added = await run.api('POST', '/api/rules', { action: 'allow', pattern: 'cdn.ads.example' });
  expect(added).toMatchObject({ status: 201, body: { action: 'allow', profile: null, endsAt: null } });
  const block = await run.add('block', 'games.example');
  const hosts = ['cdn.ads.example', 'ads.example', 'games.example', 'news.example'];
  expect(await run.visit(...hosts)).toEqual([200, 403, 403, 200]);
  expect(await run.rules()).toEqual([added.body, block]);
  await run.output(/On the status page, 127\.0\.0\.1 added a rule: block games\.example$/);
  await run.output(/\(blocked by games\.example in the status page\)/);
  const explained = await finish(['explain', ...run.flags, 'games.example']);
  expect(explained.stdout).toContain('block games.example (the status page)');

  const remove = async () => (await run.api('DELETE', `/api/rules/${block.id}`)).status;
  expect([await remove(), await remove(), ...(await run.visit('games.example'))]).toEqual([200, 404, 200]);
});

test('changes made at once all outlast a reload and a crash, in a file for the owner alone', async () => {
  const run = await editable();
  await Promise.all(['a', 'b', 'c', 'd'].map((name) => run.add('block', `${name}.example`)));
  await run.api('POST', '/api/pause', { for: '1h' });
  await run.reload();
  const [hosts, rules] = [['a.example', 'd.example', 'ads.example'], await run.rules()];
  expect([rules.length, await run.visit(...hosts)]).toEqual([4, [403, 403, 200]]);
  await run.crash();
  const next = await editable([], { state: run.state });
  expect([await next.rules(), await next.visit(...hosts)]).toEqual([rules, [403, 403, 200]]);
  expect(statSync(join(run.state, 'page-rules.json')).mode & 0o777).toBe(0o600);
});

test('a timed rule and a pause end by themselves, also across a restart', async () => {
  const run = await editable();
  const { createdAt, endsAt } = await run.add('block', 'a.example', { for: '1s' });
  expect(endsAt - createdAt).toBe(1000);
  await run.api('POST', '/api/pause', { for: '1s' });
  await run.crash();
  const next = await editable([], { state: run.state });
  await expect.poll(() => next.visit('a.example', 'ads.example'), PATIENTLY).toEqual([200, 403]);
  expect((await next.data()).edits).toEqual({ rules: [], pausedUntil: null });
});

test('a pause lifts the block lists and nothing else', async () => {
  const run = await editable(['--block=flag.example']);
  await run.add('block', 'page.example');
  const hosts = ['ads.example', 'flag.example', 'page.example'];
  await run.api('POST', '/api/pause', { for: '5m' });
  expect(await run.visit(...hosts)).toEqual([200, 403, 403]);
  await run.api('DELETE', '/api/pause');
  expect(await run.visit(...hosts)).toEqual([403, 403, 403]);
});

test("a rule holds in its own profile only, and a pause leaves a profile's lists in force", async () => {
  const games = file('games.txt', 'games.example\n');
  const profiles = `[profiles.kids]\nblock-list = ["${games}"]\n[profiles.guests]\nclients = ["192.0.2.1"]\n`;
  const run = await editable([`--config=${file('leproxy.toml', profiles)}`]);
  await run.add('allow', 'games.example');
  await run.add('block', 'news.example', { profile: 'guests' });
  await run.api('POST', '/api/pause', { for: '5m' });
  expect(await run.visit('games.example', 'news.example', 'ads.example')).toEqual([403, 200, 200]);
  await run.add('allow', 'games.example', { profile: 'kids' });
  expect(await run.visit('games.example')).toEqual([200]);
  const { body } = await run.api('GET', '/api/explain?destination=news.example&client=192.0.2.1');
  expect(body.rule).toMatchObject({ action: 'block', source: 'the status page', profile: 'guests' });
});

test('a new block closes an open tunnel with --recheck-tunnels', async () => {
  const [run, echo] = [await editable(['--recheck-tunnels']), await echoServer()];
  const tunnel = await run.dial();
  expect(await tunnel.connect(`games.example:${echo.port}`)).toBe(200);
  await run.add('block', 'games.example');
  await expect.poll(async () => (await run.data()).open, PATIENTLY).toEqual([]);
});

test('a change is in force in every worker when the answer comes', async () => {
  const run = await editable(['--workers=2']);
  await run.add('allow', 'ads.example');
  expect(await throughEach(run, () => run.visit('ads.example'))).toEqual([[200], [200]]);
});

test('a reload answers with its result, or with the cause of its failure', async () => {
  const config = file('leproxy.toml', '');
  const run = await editable([`--config=${config}`]);
  writeFileSync(config, 'block = ["a.example"]\nlog-format = "json"\n');
  expect(await run.api('POST', '/api/reload')).toEqual({
    status: 200,
    body: { reloaded: true, needRestart: ['log-format'], warnings: [] },
  });
  writeFileSync(config, 'blokc = []\n');
  const { status, body } = await run.api('POST', '/api/reload');
  expect([status, body.error]).toEqual([422, expect.stringContaining('blokc')]);
  expect(await run.visit('a.example')).toEqual([403]);
});

describe('a change is refused', () => {
  const rule = { action: 'block', pattern: 'a.example' };

  test('from another origin, in another type, or for a strange Host', async () => {
    const run = await editable();
    const statusWith = async (headers) => (await run.api('POST', '/api/rules', rule, headers)).status;
    const others = ['null', '', 'http://other.example', 'http://127.0.0.1:1', run.admin.replace(':', 's:')];
    for (const Origin of others) expect(await statusWith({ Origin }), Origin).toBe(403);
    for (const type of ['text/plain', 'text/plain; application/json', 'application/jsonp', ''])
      expect(await statusWith({ 'Content-Type': type }), type).toBe(415);
    expect(await statusWith({ 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Mode': 'navigate' })).toBe(403);
    expect(await statusWith({ Host: 'other.example', Origin: 'http://other.example' })).toBe(403);
    expect(await run.code('/api/rules', { method: 'OPTIONS' })).toBe(405);
    expect(await run.rules()).toEqual([]);
    expect(await statusWith({ Origin: run.admin, 'Content-Type': 'Application/JSON; charset=utf-8' })).toBe(
      201,
    );
    expect(await statusWith({ Origin: others.at(-1), 'Sec-Fetch-Site': 'same-origin' })).toBe(201);
  });

  test('without the login, whose name is all that --no-log tells of a change', async () => {
    const run = await editable(['--no-log'], { admin: 'ops:secret@:0' });
    expect((await run.api('POST', '/api/rules', rule)).status).toBe(401);
    const Authorization = basic('ops:secret').split(': ')[1];
    expect((await run.api('POST', '/api/rules', rule, { Authorization })).status).toBe(201);
    await run.output(/^On the status page, ops added a rule$/);
  });

  test('with the cause if its body is bad', async () => {
    const run = await editable();
    for (const [body, cause] of [
      [{ ...rule, pattern: 'a b' }, '"a b" is not a pattern'],
      [{ ...rule, pattern: '' }, 'is not a pattern'],
      [{ ...rule, pattern: ['a.example'] }, '"pattern" must be a string'],
      [{ ...rule, action: 'deny' }, '"action" must be'],
      [{ ...rule, for: 5 }, '"for" must be'],
      [{ ...rule, for: '0s' }, 'more than 0'],
      [{ ...rule, for: '400d' }, 'the longest duration is 366d'],
      [{ ...rule, fro: '1h' }, '"fro" is not one of the keys'],
      [{ ...rule, profile: 'kids' }, 'there is no profile "kids"'],
      ['{', 'not valid JSON'],
      ['null', 'must be a JSON object'],
    ]) {
      const error = expect.stringContaining(cause);
      expect(await run.api('POST', '/api/rules', body)).toEqual({ status: 400, body: { error } });
    }
    expect((await run.api('POST', '/api/pause', {})).status).toBe(400);
    expect((await run.api('POST', '/api/rules', ' '.repeat(20_000))).status).toBe(413);
    expect(await run.rules()).toEqual([]);
  });

  test('beyond 1,000 rules', async () => {
    const stored = { ...rule, profile: null, createdAt: 0, endsAt: null };
    const rules = Array.from({ length: 999 }, (_, id) => ({ ...stored, id: String(id) }));
    const state = folder();
    file('page-rules.json', JSON.stringify({ format: 1, rules, pausedUntil: null }), state);
    const run = await editable([], { state });
    const add = async (pattern) => (await run.api('POST', '/api/rules', { ...rule, pattern })).status;
    expect([await add('b.example'), await add('c.example'), await add('b.example')]).toEqual([201, 409, 201]);
  });

  test('if it cannot be written, and then it does not hold', async () => {
    const run = await editable();
    mkdirSync(join(run.state, 'page-rules.json.leproxy-draft'));
    const { status, body } = await run.api('POST', '/api/rules', rule);
    expect([status, body.error]).toEqual([500, expect.stringMatching(/nothing was changed.*page-rules/)]);
    expect([await run.rules(), await run.visit('a.example')]).toEqual([[], [200]]);
  });

  test('if the file is from a newer release, which stays as it is', async () => {
    const state = folder();
    const path = file('page-rules.json', '{"format":99}', state);
    const run = await editable([], { state });
    await run.output(/page-rules\.json is from a newer release/);
    expect((await run.api('POST', '/api/rules', rule)).status).toBe(500);
    expect(readFileSync(path, 'utf8')).toBe('{"format":99}');
  });
});

test('stored rules hold without --admin-edit only where --state-dir names their folder', async () => {
  const home = folder();
  const run = await editable([], { state: join(home, 'leproxy') });
  const echo = await echoServer();
  await run.add('block', '127.0.0.1');
  const named = await proxy([`--state-dir=${run.state}`]);
  const plain = await proxy([], { env: { XDG_STATE_HOME: home } });
  expect([await named.status(echo.authority), await plain.status(echo.authority)]).toEqual([403, 200]);
  await named.output(/1 rule\(s\) from the status page/);
});

test('explain at a later time leaves out the rules and the pause that have ended by then', async () => {
  const run = await editable();
  await run.api('POST', '/api/pause', { for: '1h' });
  await run.add('block', 'games.example', { for: '1h' });
  const at = new Date(Date.now() + 7_200_000).toISOString();
  const ask = async (host) =>
    (await run.api('GET', `/api/explain?destination=${host}&at=${at}`)).body.decision;
  expect([await ask('ads.example'), await ask('games.example')]).toEqual(['blocked', 'allowed']);
  expect((await finish(['explain', ...run.flags, `--at=${at}`, 'ads.example'])).code).toBe(1);
});

test('a pause changes nothing for check --replay', async () => {
  const run = await editable();
  await run.visit('ads.example');
  await run.output(/blocked by ads\.example/);
  await run.api('POST', '/api/pause', { for: '1h' });
  const { stdout } = await finish(['check', ...run.flags, `--replay=${file('log', run.stdout)}`]);
  expect(stdout).toMatch(/1 request\(s\): 0 would change/);
});

test('the same rule twice is one rule, which decides again and has the new time', async () => {
  const run = await editable();
  const spellings = ['a.example', 'A.Example', 'a.example.', 'a.example:*', 'a.example'];
  const ten = await Promise.all([...spellings, ...spellings].map((each) => run.add('block', each)));
  expect([new Set(ten.map(({ id }) => id)).size, (await run.rules()).length]).toEqual([1, 1]);
  const allow = await run.add('allow', 'a.example');
  const again = await run.add('block', 'a.example', { for: '1h' });
  expect(again).toMatchObject({ id: ten[0].id, endsAt: again.createdAt + 3_600_000 });
  expect([await run.rules(), await run.visit('a.example')]).toEqual([[allow, again], [403]]);
});

test('Undo puts back what was there before, in its place and with its end', async () => {
  const run = await editable();
  const undo = async ({ body }) => (await run.api('POST', `/api/undo/${body.undo}`)).status;
  const block = () => run.api('POST', '/api/rules?undo', { action: 'block', pattern: 'a.example' });
  const rules = [await run.add('block', 'a.example', { for: '1h' }), await run.add('allow', 'a.example')];
  const remove = () => run.api('DELETE', `/api/rules/${rules[0].id}?undo`);
  const removed = await remove();
  expect([await undo(removed), await undo(removed), await run.rules()]).toEqual([200, 404, rules]);
  // The second is a double click.
  const [first, second] = await Promise.all([block(), block()]);
  expect([await undo(first), await undo(second)].sort()).toEqual([200, 409]);
  expect([await run.rules(), await run.visit('a.example')]).toEqual([rules, [200]]);

  const overtaken = await remove();
  await block();
  expect([await undo(overtaken), (await run.rules()).length]).toEqual([409, 2]);
});
