// Lists that are added on the page, through the API.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { echoServer, file, folder, origin } from '../test/support/servers.js';
import { withAdmin } from './support/admin.js';
import { finish, PATIENTLY } from './support/leproxy.js';
import { throughEach } from './support/workers.js';

const HOSTS = '[hosts]\n"ads.test" = "127.0.0.1"\n"games.test" = "127.0.0.1"\n"near.test" = "127.0.0.2"\n';

/** A server of lists, and the flags of a proxy that may fetch from it. A text is a body, and a function answers itself. */
async function house(pages, toml = '') {
  const server = await origin((request, response) => {
    const page = pages[request.url.split('?')[0]];
    if (typeof page === 'function') return page(response);
    response.writeHead(page === undefined ? 404 : 200).end(page);
  });
  const [state, cache, echo, config] = [folder(), folder(), await echoServer(), file('c.toml', toml + HOSTS)];
  const flags = [`--state-dir=${state}`, `--cache-dir=${cache}`, `--config=${config}`, '--allow=127.0.0.1'];
  const url = (path) => `http://${server.authority}${path}`;
  async function start(...more) {
    const run = await withAdmin([...flags, '--admin-edit', ...more]);
    return Object.assign(run, {
      add: (path, keys = {}) => run.api('POST', '/api/lists', { url: url(path), kind: 'block', ...keys }),
      lists: async () => (await run.api('GET', '/api/lists')).body,
      reaches: async (host) => (await run.status(`${host}:${echo.port}`)) === 200,
      crash: () => (run.child.kill('SIGKILL'), run.exit),
    });
  }
  return { server, state, cache, echo, config, flags, url, start };
}

test('a list holds in every worker, cuts what it blocks, and can be switched, refreshed and removed', async () => {
  const pages = { '/ads.txt': 'ads.test\n', '/other.txt': 'other.test\n' };
  const { server, cache, echo, url, start } = await house(pages);
  const run = await start('--workers=2');
  const open = async (host) => {
    const tunnel = await run.dial();
    await tunnel.connect(`${host}:${echo.port}`);
    return tunnel;
  };
  const [ads, games] = [await open('ads.test'), await open('games.test')];
  const [first, second] = await Promise.all([
    run.add('/ads.txt?key=secret'),
    run.add('/ads.txt?key=secret#x'),
  ]);
  expect(first).toMatchObject({ status: 201, body: { url: url('/ads.txt'), entries: 1, readOnly: false } });
  expect([second.body, await run.lists()]).toEqual([first.body, [first.body]]);
  expect(await throughEach(run, () => run.reaches('ads.test'))).toEqual([false, false]);
  await ads.rest().catch(() => {});
  expect(await games.echo()).toBe('ping');

  const path = `/api/lists/${first.body.id}`;
  await run.add('/other.txt');
  pages['/ads.txt'] += 'games.test\n';
  server.seen.length = 0;
  expect(await run.api('POST', `${path}/refresh`)).toMatchObject({ status: 200, body: { entries: 2 } });
  expect(server.seen.map((request) => request.url)).toEqual(['/ads.txt?key=secret']);
  await games.rest().catch(() => {});

  delete pages['/ads.txt'];
  expect(await run.api('POST', `${path}/refresh`)).toMatchObject({
    status: 502,
    body: { error: expect.stringContaining('404') },
  });
  expect((await run.api('PATCH', path, { enabled: false })).body).toMatchObject({
    enabled: false,
    entries: null,
  });
  expect(await run.reaches('ads.test')).toBe(true);
  expect((await run.api('PATCH', path, { enabled: true })).body).toMatchObject({ enabled: true, entries: 2 });
  expect(await run.reaches('ads.test')).toBe(false);

  expect([(await run.api('DELETE', path)).status, (await run.api('DELETE', path)).status]).toEqual([
    200, 404,
  ]);
  expect([await run.reaches('ads.test'), readdirSync(cache).length]).toEqual([true, 1]);
  pages['/ads.txt'] = 'ads.test\n';
  const restore = async () => (await run.api('POST', `${path}/restore`)).status;
  expect([await restore(), await restore(), await run.reaches('ads.test')]).toEqual([200, 409, false]);
  expect((await run.lists())[0]).toMatchObject({ id: first.body.id, hasSecrets: true });
  await run.output(/removed a list: block http:\S+\/ads\.txt$/);
  expect(run.stdout.match(/added a list.*ads/g)).toHaveLength(1);
  expect(run.stdout + run.stderr + (await run.read('/api/status'))).not.toContain('secret');
});

test('what is no list, or lies behind a guard, is refused with its cause and not stored', async () => {
  const near = await origin('ads.test\n', '127.0.0.2');
  const redirect = (to) => (response) => response.writeHead(302, { Location: to }).end();
  const onDisk = file('ads.txt', 'ads.test\n');
  const { state, cache, url, start } = await house({
    '/ads.txt': 'ads.test\n',
    '/page': '<!doctype html><p>ads.test',
    '/empty': '',
    '/to-file': redirect(`file://${onDisk}`),
    '/to-near': redirect(`http://${near.authority}/`),
  });
  const run = await start();
  for (const [keys, cause] of [
    [{ url: url('/page') }, /web page/],
    [{ url: url('/empty') }, /empty/],
    [{ url: url('/missing') }, /404/],
    [{ url: url('/to-file') }, /redirects/],
    [{ url: url('/to-near') }, /guard on loopback/],
    [{ url: `http://near.test:${near.port}/` }, /guard on loopback/],
    [{ url: `${run.admin}/api/status` }, /guard on the admin port/],
    [{ url: `${run.url}/pac` }, /guard on the proxy's own port/],
    [{ url: onDisk }, /needs an http/],
    [{ url: `file://${onDisk}` }, /needs an http/],
    [{ url: 5 }, /"url"/],
    [{ kind: 'hosts' }, /"kind"/],
    [{ profile: '__proto__' }, /no profile/],
  ])
    expect(await run.add('/ads.txt', keys)).toEqual({
      status: 400,
      body: { error: expect.stringMatching(cause) },
    });
  expect([await run.lists(), near.seen, readdirSync(cache)]).toEqual([[], [], []]);
  expect(readdirSync(state)).not.toContain('household.json');

  for (let i = 0; i < 50; i++) await run.add(`/ads.txt?${i}`);
  expect((await run.add('/ads.txt')).status).toBe(409);
  expect(new Set((await run.lists()).map((list) => list.url)).size).toBe(50);
});

test('after a crash it blocks from the cache; with no copy either, all goes on and it is tried again', async () => {
  const near = await origin('near.test\n', '127.0.0.2');
  const pages = { '/ads.txt': 'ads.test\n' };
  const { cache, flags, start } = await house(pages);
  const first = await start();
  const { id } = (await first.add('/ads.txt')).body;
  pages['/ads.txt'] = (response) => response.writeHead(302, { Location: `http://${near.authority}/` }).end();
  expect((await first.api('POST', `/api/lists/${id}/refresh`)).body.error).toMatch(/guard on loopback/);
  await first.crash();

  const second = await start();
  expect([await second.reaches('ads.test'), await second.lists()]).toMatchObject([false, [{ entries: 1 }]]);
  expect((await finish(['explain', 'ads.test', ...flags])).code).toBe(1);
  await second.crash();

  rmSync(cache, { recursive: true });
  const [third, checked, explained] = await Promise.all([
    start(),
    finish(['check', ...flags]),
    finish(['explain', 'ads.test', ...flags]),
  ]);
  expect([checked.code, explained.code, await third.reload()]).toEqual([0, 0, true]);
  expect(checked.stderr).toMatch(/ads\.txt: .*guard.*tried again/);
  expect(await third.lists()).toMatchObject([{ entries: null, problem: expect.stringContaining('guard') }]);
  expect((await third.data()).problems).toMatchObject([
    { message: expect.stringMatching(/not loaded.*no effect/) },
  ]);
  pages['/ads.txt'] = 'ads.test\n';
  await expect.poll(() => third.reaches('ads.test'), PATIENTLY).toBe(false);
  expect(near.seen).toEqual([]);
});

test("the config's lists are read-only, but can be read and refreshed", async () => {
  const ads = file('ads.txt', 'ads.test\n10.0.0.0/8\n||*.cdn.test^\nexample.test##.banner\n');
  const pages = { '/games.txt': 'games.test\n' };
  const { config, url, start } = await house(pages, `block-list = ["${ads}"]\n[profiles.kids]\nusers = []\n`);
  const run = await start(`--allow-list=${url('/games.txt')}`);
  const [own] = await run.lists();
  const path = `/api/lists/${own.id}`;
  expect(own).toMatchObject({
    url: ads,
    kind: 'block',
    profile: null,
    readOnly: true,
    entries: 3,
    skipped: 1,
  });
  const refused = [
    run.api('DELETE', path),
    run.api('PATCH', path, { enabled: false }),
    run.add('/games.txt', { kind: 'allow' }),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([409, 409, 409]);
  expect((await run.api('GET', path)).body).toMatchObject({
    matches: [{ line: 1, text: 'ads.test' }, { text: '10.0.0.0/8' }, { line: 3 }],
    skippedLines: [{ line: 4, text: 'example.test##.banner', reason: expect.any(String) }],
  });
  expect((await run.api('GET', `${path}?search=WWW.ads.test`)).body.matches).toEqual([
    { line: 1, text: 'ads.test' },
  ]);

  writeFileSync(ads, Array.from({ length: 20_000 }, (_, i) => `host${i}.test`).join('\n'));
  expect((await run.api('POST', `${path}/refresh`)).body.entries).toBe(20_000);
  expect((await run.api('GET', path)).body).toMatchObject({ matches: { length: 100 }, hasMore: true });
  expect((await run.api('GET', `${path}?search=19999`)).body).toMatchObject({
    matches: { length: 1 },
    hasMore: false,
  });

  // A profile's list holds for no one else, also once the profile is gone.
  await run.add('/games.txt', { profile: 'kids' });
  writeFileSync(config, readFileSync(config, 'utf8').replace('[profiles.kids]\nusers = []\n', ''));
  await run.reload();
  expect((await run.lists()).at(-1)).toMatchObject({
    profile: 'kids',
    problem: expect.stringContaining('no profile'),
  });
  expect((await run.data()).problems).toMatchObject([
    { message: expect.stringMatching(/no profile kids.*games/) },
  ]);
  await run.api('PUT', '/api/profiles/kids', { users: [] });
  expect((await run.lists()).at(-1)).toMatchObject({ profile: 'kids', entries: 1, problem: null });
});

test('an allow list from the page lifts a block, and opens no guard', async () => {
  const near = await echoServer('127.0.0.2');
  const { start } = await house(
    { '/allowed.txt': 'ads.test\n127.0.0.2\n' },
    `block-list = ["${file('a', 'ads.test')}"]\n`,
  );
  const run = await start('--block-private');
  await run.add('/allowed.txt', { kind: 'allow' });
  expect([await run.reaches('ads.test'), await run.status(near.authority)]).toEqual([true, 403]);
});

test('a reload that gives a list a new URL keeps no list that the page removes', async () => {
  const pages = { '/ads.txt': 'ads.test\n', '/slow.txt': () => {} };
  const { config, url, start } = await house(pages);
  const run = await start();
  const { id } = (await run.add('/ads.txt')).body;
  writeFileSync(config, `block-list = ["${url('/slow.txt')}"]\n${HOSTS}`);
  await run.api('POST', '/api/reload');
  await run.api('DELETE', `/api/lists/${id}`);
  expect([await run.reaches('ads.test'), await run.lists()]).toMatchObject([true, [{ entries: null }]]);
});
