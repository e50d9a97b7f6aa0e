import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file } from '../test/support/servers.js';
import { household } from './support/household.js';
import { finish } from './support/leproxy.js';
import { hoursFromNow } from './support/profiles.js';

const MINUTE = 60_000;
const ALWAYS = 'timezone = "UTC"\n[profiles.bedtime]\nblock = ["*"]\n';
const LATER = () => ALWAYS + hoursFromNow(600);

test.each(['1', '2'])('an override cuts tunnels at its start and end, with %s worker(s)', async (count) => {
  const run = await household(LATER(), [`--workers=${count}`]);
  const [before, letGoOn] = [await run.tunnel('a.test'), await run.tunnel('b.test')];
  await run.api('POST', '/api/rules', { action: 'block', pattern: 'b.test' });
  expect(await run.override('bedtime', { inForce: true, for: '1h' })).toMatchObject({
    status: 201,
    body: { inForce: true, override: { inForce: true } },
  });
  expect([await before.wasReset(), await letGoOn.wasReset(), await run.visit('a.test')]).toEqual([
    true,
    true,
    403,
  ]);
  await run.output(/overrode profile bedtime, which is put in force until/);

  // Extra time lies on top of it, so it goes on afterwards.
  expect((await run.override('bedtime', { inForce: false, for: '2s', extend: true })).status).toBe(200);
  const during = await run.tunnel('a.test');
  expect([await during.echo(), await during.wasReset()]).toEqual(['ping', true]);
  const end = async () => (await run.api('DELETE', '/api/profiles/bedtime/override')).status;
  expect([await end(), await end(), await run.visit('a.test')]).toEqual([200, 404, 200]);
});

test('an override ends also if that cannot be written', async () => {
  const run = await household(ALWAYS);
  await run.override('bedtime', { inForce: false, for: '2s' });
  const tunnel = await run.tunnel('a.test');
  mkdirSync(join(run.state, 'household.json.leproxy-draft'));
  expect([await tunnel.echo(), await tunnel.wasReset()]).toEqual(['ping', true]);
  await run.output(/cannot write .*household\.json/);
});

test('extra time counts from when the profile would begin', async () => {
  const run = await household(LATER());
  const { changesAt: start, usualEndAt } = await run.profile('bedtime');
  const more = async () =>
    (await run.override('bedtime', { inForce: false, for: '20m', extend: true })).body.changesAt - start;
  expect([await more(), await more(), usualEndAt - start]).toEqual([20 * MINUTE, 40 * MINUTE, 60 * MINUTE]);

  for (const body of [
    { inForce: false },
    { for: '1h' },
    { inForce: 0, for: '1h' },
    { inForce: true, for: '0s' },
  ])
    expect((await run.override('bedtime', body)).status).toBe(400);
  expect((await run.override('other', { inForce: true, for: '1h' })).status).toBe(404);
});

test('ending the override ends the one under the extra time too', async () => {
  const run = await household(LATER());
  await run.override('bedtime', { inForce: true, for: '1h' });
  await run.override('bedtime', { inForce: false, for: '30m', extend: true });
  const { body } = await run.api('DELETE', '/api/profiles/bedtime/override');
  expect([body.override, await run.visit('a.test')]).toEqual([null, 200]);
});

test('the outcome says who is still blocked in the extra time, also before it begins', async () => {
  const run = await household(`users = "users"\n${LATER()}\n[profiles.homework]\nusers = "bob"\nblock = "*"`);
  const outcome = async (name) => (await run.api('GET', `/api/profiles/${name}/outcome`)).body;
  const { changesAt: start } = await run.profile('bedtime');
  await run.override('bedtime', { inForce: false, for: '30m', extend: true });
  expect((await outcome('bedtime')).differences).toMatchObject([
    { decision: 'blocked', who: 'bob', from: start, rule: { profile: 'homework' } },
  ]);
  await run.put('empty', { users: [], block: ['*'] });
  expect([await outcome('homework'), await outcome('empty')]).toEqual([
    { differences: [], notes: [] },
    { differences: [], notes: ['Nobody is in profile empty.'] },
  ]);
});

test("a suspension lifts the profile's routes and limits too", async () => {
  const run = await household(
    '[profiles.p]\nquota = "1kB/day"\n[[routes]]\nmatch = ["b.test"]\nprofiles = ["p"]\nvia = "reject"',
  );
  const verdicts = async () => [await run.visit('a.test'), await run.visit('b.test')];
  expect(await verdicts()).toEqual([200, 403]);
  await (await run.tunnel('a.test')).send('x'.repeat(5000)).wasReset();
  expect(await run.visit('a.test')).toBe(429);
  await run.override('p', { inForce: false, for: '1h' });
  expect(await verdicts()).toEqual([200, 200]);
});

test('an override outlasts a crash and a wrong clock, and the tools know its times', async () => {
  let run = await household(ALWAYS);
  await run.visit('before.test');
  await run.output(/before\.test/);
  const { override } = (await run.override('bedtime', { inForce: false, for: '30m' })).body;
  await run.visit('during.test');
  await run.output(/during\.test/);
  const log = file('log', run.stdout);

  const ahead = file('clock.cjs', 'const { now } = Date; Date.now = () => now() + 4e10;');
  run = await run.restart({ env: { NODE_OPTIONS: `--require=${ahead}` } });
  expect(await run.visit('a.test')).toBe(403);
  run = await run.restart();
  expect([await run.visit('a.test'), (await run.profile('bedtime')).override]).toEqual([200, override]);

  const at = (time) => `--at=${new Date(time).toISOString()}`;
  const explain = (...args) => finish(['explain', ...run.flags, 'a.test', ...args]);
  const [now, before, after] = await Promise.all([
    explain(),
    explain(at(override.createdAt - 1)),
    explain(at(override.endsAt)),
  ]);
  expect([now.code, before.code, after.code]).toEqual([0, 1, 1]);
  expect(now.stdout).toContain('profile bedtime is suspended until');
  await run.api('DELETE', '/api/profiles/bedtime/override');
  expect((await finish(['check', ...run.flags, `--replay=${log}`])).stdout).toMatch(
    /2 request\(s\): 0 would/,
  );
});
