// Services and safe search from the command line and through the API.
import { expect, test } from 'vitest';
import { echoServer, file, folder, upstream } from '../test/support/servers.js';
import { head } from '../test/support/wire.js';
import { withAdmin } from './support/admin.js';
import { finish } from './support/leproxy.js';
import { configured } from './support/profiles.js';

test('the command lists the services and their hosts, and an unknown one is a usage error', async () => {
  const [all, one, unknown] = await Promise.all([
    finish(['services']),
    finish(['services', 'service:xbox']),
    finish(['--block=service:youtub']),
  ]);
  expect(all.stdout).toMatch(/^service:youtube +YouTube$/m);
  expect(one.stdout).toMatch(/^xboxlive\.com\n.*^except auth\.xboxlive\.com$/ms);
  expect([unknown.code, unknown.stderr]).toEqual([64, expect.stringContaining('did you mean "youtube"')]);
});

test('a rule for a service is named in the 403 and the log, and the API says what holds', async () => {
  const toml =
    'block = ["service:roblox", "t.co", "service:steam"]\nallow = ["store.steampowered.com"]\n[profiles.teens]\nclients = ["127.0.0.9"]\nallow = ["service:roblox"]';
  const run = await configured(toml, ['--admin-edit']);
  const rule = await run.api('POST', '/api/rules', { action: 'block', pattern: 'service:YouTube' });
  const answer = await (await run.dial()).send(head('CONNECT i.ytimg.com:443 HTTP/1.1')).message();
  expect(answer.body).toContain('blocked by service:YouTube in the status page');
  const byName = async (query = '') =>
    Object.fromEntries((await run.api('GET', `/api/services${query}`)).body.map((each) => [each.name, each]));
  expect(await byName()).toMatchObject({
    youtube: {
      hosts: expect.arrayContaining(['googlevideo.com']),
      blocked: 'all',
      ruleId: rule.body.id,
      allowedIn: [],
    },
    roblox: { blocked: 'all', rule: { source: '--block' }, ruleId: null, allowedIn: ['teens'] },
    x: { blocked: 'some' },
    steam: { blocked: 'some' },
    tiktok: { blocked: 'none', rule: null },
  });
  expect(await byName('?profile=teens')).toMatchObject({
    youtube: { blocked: 'all', ruleId: null },
    roblox: { blocked: 'none' },
  });
  expect(await run.code('/api/services?profile=nobody')).toBe(400);
  expect((await run.api('POST', '/api/rules', { action: 'block', pattern: 'service:nope' })).status).toBe(
    400,
  );

  await run.output(/i\.ytimg\.com:443 \(blocked by service:YouTube/);
  const { stdout } = await finish(['check', `--replay=${file('log', run.stdout)}`]);
  expect(stdout).toMatch(/i\.ytimg\.com:443 .*service:YouTube/);
});

test('safe search from the page holds in every worker, closes open tunnels, and outlasts a crash', async () => {
  const [echo, hop] = [await echoServer(), await upstream('socks5')];
  const flags = [`--state-dir=${folder()}`, `--proxy=${hop.url}`];
  const run = await withAdmin([...flags, '--admin-edit', '--workers=2']);
  const [search, mail] = [await run.dial(), await run.dial()];
  await search.connect(`www.bing.com:${echo.port}`);
  await mail.connect(`mail.google.com:${echo.port}`);
  for (const body of [{}, { enabled: 'yes' }, { enabled: true, profile: 'nobody' }])
    expect((await run.api('PUT', '/api/safe-search', body)).status).toBe(400);

  expect(await run.api('PUT', '/api/safe-search', { enabled: true })).toMatchObject({
    status: 200,
    body: { enabled: true },
  });
  expect([await search.rest(), await mail.echo()]).toEqual(['', 'ping']);
  await run.api('POST', '/api/pause', { for: '5m' });
  await run.api('POST', '/api/rules', { action: 'allow', pattern: 'www.bing.com' });
  for (let count = 0; count < 4; count++) await run.status(`www.bing.com:${echo.port}`);
  expect(hop.seen.slice(2)).toEqual(Array(4).fill(`strict.bing.com:${echo.port}`));
  await run.output(/switched safe search on for everyone/);

  run.child.kill('SIGKILL');
  expect((await finish(['explain', 'www.bing.com', ...flags])).stdout).toContain(
    'strict.bing.com (safe search)',
  );
});

test("the switch changes a profile of the page, and gives way to the config's word", async () => {
  const run = await configured('[profiles.fixed]\nclients = ["127.0.0.9"]', ['--admin-edit']);
  const put = (body) => run.api('PUT', '/api/safe-search', body);
  const sentTo = async (client) =>
    (await run.api('GET', `/api/explain?destination=google.de&client=${client}`)).body.safeSearch;
  await run.api('PUT', '/api/profiles/kids', { clients: ['127.0.0.8'], 'safe-search': true });
  expect([await sentTo('127.0.0.8'), await sentTo('127.0.0.9')]).toMatchObject([
    { profile: 'kids' },
    undefined,
  ]);
  expect((await put({ enabled: false, profile: 'kids' })).body).toEqual({
    enabled: false,
    fixedBy: null,
    inProfiles: [],
  });
  expect((await run.api('GET', '/api/profiles/kids')).body.settings).toEqual({ clients: ['127.0.0.8'] });
  expect((await put({ enabled: true, profile: 'fixed' })).status).toBe(409);

  await put({ enabled: true });
  expect((await run.api('GET', '/api/safe-search?profile=kids')).body.fixedBy).toBe('everyone');
  for (const enabled of [false, true]) {
    await run.rewrite(`safe-search = ${enabled}`);
    expect((await put({ enabled: !enabled })).status).toBe(409);
    expect((await run.api('GET', '/api/safe-search')).body).toMatchObject({ enabled, fixedBy: 'config' });
  }
});
