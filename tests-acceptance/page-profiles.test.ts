import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, origin } from '../test/support/servers.js';
import { withAdmin } from './support/admin.js';
import { household } from './support/household.js';
import { finish } from './support/leproxy.js';
import { ANN, BOB, hoursFromNow } from './support/profiles.js';
import { throughEach } from './support/workers.js';

const USERS = 'users = "users"\ntimezone = "UTC"\n';

test('a profile holds at once in every worker, closes what it blocks, and outlasts a crash', async () => {
  let run = await household(USERS, ['--workers=2']);
  const [bobs, anns] = [await run.tunnel('a.test', BOB), await run.tunnel('a.test', ANN)];
  expect(await run.put('Kinder ü', { users: 'bob', block: ['a.test'] })).toMatchObject({
    status: 201,
    body: { source: 'page', inForce: true, changesAt: null, settings: { users: ['bob'], block: ['a.test'] } },
  });
  expect([await bobs.wasReset(), await anns.echo()]).toEqual([true, 'ping']);
  expect(await throughEach(run, () => run.visit('a.test', BOB))).toEqual([403, 403]);
  await run.output(/On the status page, 127\.0\.0\.1 made profile Kinder ü: .*a\.test/);

  expect((await run.put('Kinder ü', { users: ['bob'], block: ['b.test'] })).status).toBe(200);
  run = await run.restart();
  expect([await run.visit('a.test', BOB), await run.visit('b.test', BOB)]).toEqual([200, 403]);
  expect((await finish(['explain', ...run.flags, '--user=bob', 'b.test'])).code).toBe(1);
  expect((await finish(['check', ...run.flags])).stdout).toMatch(/Kinder ü: for users bob;.*status page/);
});

test.each(['1', '2'])('a first quota and first hours need no restart, with %s worker(s)', async (count) => {
  const run = await household(USERS, [`--workers=${count}`]);
  const [anns, bobs] = [await run.tunnel('a.test', ANN), await run.tunnel('a.test', BOB)];
  await run.put('small', { users: ['ann'], quota: '1kB/day' });
  const [, span] = /"(.*)"/.exec(hoursFromNow(2));
  await run.put('bedtime', { users: ['bob'], hours: [span], block: ['*'] });
  expect([await anns.send('x'.repeat(5000)).wasReset(), await bobs.wasReset()]).toEqual([true, true]);
  expect([await run.visit('a.test', ANN), await run.visit('a.test', BOB)]).toEqual([429, 403]);
});

test('a bad profile is refused with its cause, and so is one that cannot be written', async () => {
  const run = await household();
  for (const [name, keys, cause] of [
    ['p', { blok: ['a.test'] }, 'did you mean "block"'],
    ['p', { block: ['a b'] }, 'is not a pattern'],
    ['p', { hours: [] }, 'hours: it is empty'],
    ['p', { users: null }, 'users: it must be a list'],
    ['p', { clients: ['tablet'] }, 'tablet'],
    ['p', { quota: '5Mb/day' }, 'quota'],
    ['p', { 'block-list': [file('ads.txt', 'a.test')] }, 'URL'],
    ['p', '{"__proto__": {}}', 'unknown key'],
    ['a/b', {}, 'a name may have letters'],
    ['p'.repeat(65), {}, 'at most 64'],
  ])
    expect(await run.put(name, keys)).toEqual({
      status: 400,
      body: { error: expect.stringContaining(cause) },
    });
  expect((await run.api('PUT', '/api/profiles/%ff', {})).status).toBe(400);
  expect((await run.put('p', ' '.repeat(200_000))).status).toBe(413);

  mkdirSync(join(run.state, 'household.json.leproxy-draft'));
  expect((await run.put('p', { block: ['*'] })).status).toBe(500);
  expect([(await run.api('GET', '/api/profiles')).body, await run.visit('a.test')]).toEqual([[], 200]);
});

test('a profile that names only a device is not warned of until that is gone', async () => {
  const run = await household('[devices]\ntablet = ["192.0.2.4"]');
  await run.put('kids', { clients: ['tablet'], block: ['*'] });
  const warnings = async () => (await run.api('POST', '/api/reload')).body.warnings.join('\n');
  expect(await warnings()).not.toContain('holds for nobody');
  await run.rewrite('');
  expect(await warnings()).toContain('profile kids holds for nobody');
});

test('a profile whose people are gone holds for nobody', async () => {
  const run = await household('[devices]\ntablet = ["192.0.2.4"]');
  await Promise.all([
    run.put('__proto__', { users: [], block: ['*'] }),
    run.put('kids', { clients: ['tablet'], block: ['*'] }),
  ]);
  expect((await run.rewrite('')).status).toBe(200);
  const next = await run.restart();
  expect([await next.visit('a.test'), (await next.profile('kids')).unknown]).toEqual([200, ['tablet']]);
  expect((await next.put('kids', { clients: ['tablet'] })).status).toBe(200);

  for (const name of ["Mia's", 'बच्चे']) await next.put(name, { users: ['mia'], block: ['*'] });
  const { problems } = await next.data();
  expect(problems.filter(({ message }) => message.includes('no login "mia"'))).toHaveLength(2);
});

test("the config's profile is read-only, and the page's gives way to it without being lost", async () => {
  const run = await household();
  await run.put('kids', { block: ['a.test'] });
  await run.rewrite('[profiles.kids]\nblock = "b.test"');
  const verdicts = async () => [await run.visit('a.test'), await run.visit('b.test')];
  expect(await verdicts()).toEqual([200, 403]);
  const shown = { source: 'config', shadows: true, settings: { block: ['b.test'] } };
  expect(await run.profile('kids')).toMatchObject(shown);
  expect((await run.data()).problems).toMatchObject([{ kind: 'profile' }]);
  expect((await run.put('kids', {})).status).toBe(409);
  expect((await run.api('DELETE', '/api/profiles/kids')).status).toBe(409);

  await run.rewrite('');
  expect(await verdicts()).toEqual([403, 200]);
  await run.rewrite('[profiles.kids]\nblock = "b.test"');
  expect((await run.api('DELETE', '/api/profiles/kids/shadowed')).body.shadows).toBe(false);
});

test('a deleted profile takes its rules and its override with it, also if the rules cannot be saved', async () => {
  const run = await household();
  await run.put('kids', {});
  await run.api('POST', '/api/rules', { action: 'block', pattern: 'a.test', profile: 'kids' });
  await run.api('POST', '/api/rules', { action: 'block', pattern: 'b.test' });
  await run.override('kids', { inForce: false, for: '1h' });
  mkdirSync(join(run.state, 'page-rules.json.leproxy-draft'));
  const remove = async () => (await run.api('DELETE', '/api/profiles/kids')).status;
  expect([await remove(), await remove()]).toEqual([200, 404]);
  expect((await run.put('kids', {})).body.override).toBe(null);
  expect((await run.api('GET', '/api/rules')).body).toMatchObject([{ pattern: 'b.test' }]);
});

test('a damaged or newer file is named, and never overwritten', async () => {
  let run = await household();
  const path = join(run.state, 'household.json');
  for (const content of ['{"format":1,"profiles":[{}]}', '{"format":2}']) {
    writeFileSync(path, content);
    run = await run.restart();
    await run.output(/household\.json is (damaged|from a newer release)/);
    expect([(await run.put('kids', {})).status, readFileSync(path, 'utf8')]).toEqual([500, content]);
  }
  await run.rewrite('[profiles.kids]\nclients = ["tablet"]');
  expect((await finish(run.flags)).stderr).toMatch(
    /"tablet" is not.*household\.json is from a newer release/,
  );
});

test("a profile's lists are stored with the others, and can be sent back without their secrets", async () => {
  const [run, site] = [await household(USERS), await origin((_, response) => response.end('a.test\n'))];
  const url = `http://lists.test:${site.port}/ads.txt`;
  const { body } = await run.put('kids', { users: ['bob'], 'block-list': `${url}?token=secret` });
  expect(body.settings['block-list']).toEqual([url]);
  const lists = async () => (await run.api('GET', '/api/lists')).body;
  const [{ id }] = await lists();
  expect((await run.put('kids', body.settings)).status).toBe(200);
  expect(await lists()).toMatchObject([{ id, profile: 'kids' }]);
  expect([await run.visit('a.test', BOB), await run.visit('a.test', ANN)]).toEqual([403, 200]);
  expect(run.stdout).not.toContain('secret');

  const guarded = await run.put('kids', { 'block-list': [`http://${site.authority}/ads.txt`] });
  expect([guarded.status, await run.visit('a.test', BOB)]).toEqual([400, 403]);
  await run.api('DELETE', '/api/profiles/kids');
  expect(await lists()).toEqual([]);
});

test("every route of the household has the page's guards", async () => {
  const admin = { admin: 'parent:secret@127.0.0.1:0' };
  const [run, locked, readOnly] = await Promise.all([household(), withAdmin([], admin), withAdmin()]);
  await run.put('p', { users: [] });
  const changes = {
    POST: ['lists', 'lists/1/refresh', 'lists/1/restore', 'undo/1'],
    PATCH: ['lists/1'],
    PUT: ['profiles/p', 'profiles/p/override', 'devices/d', 'safe-search'],
    DELETE: [
      'lists/1',
      'profiles/p',
      'profiles/p/override',
      'profiles/p/shadowed',
      'devices/d',
      'devices/d/shadowed',
    ],
  };
  for (const [method, paths] of Object.entries(changes))
    for (const path of paths) {
      const send = async (to, headers = {}) => (await to.api(method, `/api/${path}`, {}, headers)).status;
      const statuses = await Promise.all([
        send(run, { Origin: 'http://other.test' }),
        send(run, { Host: 'other.test' }),
        send(run, { 'Content-Type': 'text/plain' }),
        send(readOnly),
      ]);
      expect([path, ...statuses]).toEqual([path, 403, 403, 415, 405]);
    }
  expect(await locked.code('/api/profiles')).toBe(401);
  expect((await run.profile('p')).settings).toEqual({ users: [] });
});
