import { expect, test } from 'vitest';
import { echoServer, folder } from '../test/support/servers.js';
import { BEHIND_BALANCER, dialAs } from './support/balancer.js';
import { configured } from './support/profiles.js';

const OPEN = [...BEHIND_BALANCER, '--allow-unprotected', '--block=b.test'];
const peopleOf = async (run, query = '') => (await run.api('GET', `/api/people${query}`)).body;

async function stop(run) {
  run.child.kill();
  await run.exit;
}

test("a person's profiles come from the settings, after a restart and after they leave one", async () => {
  const [echo, args] = [await echoServer(), [...OPEN, `--state-dir=${folder()}`]];
  const toml = (clients) => `[devices]\ntv = "192.0.2.7"
    [profiles.kids]\nusers = "bob"\nclients = [${clients}]\nquota = "1kB/month"
    [profiles.guests]\nclients = "2001:db8::/32"`;
  const first = await configured(toml('"192.0.2.40", "192.0.2.41", "tv"'), args);
  const wire = await dialAs('192.0.2.40', first.port);
  await wire.connect(echo.authority);
  await wire
    .send('x'.repeat(2000))
    .rest()
    .catch(() => {});
  for (const address of ['2001:db8::1', '2001:db8::2'])
    await (await dialAs(address, first.port)).connect('b.test:443');
  await stop(first);

  const run = await configured(toml('"192.0.2.40", "192.0.2.41", "tv"'), args);
  const summary = (people) =>
    Object.fromEntries(
      people.map(({ person, device, profiles, quotas }) => [
        device ?? person,
        [...profiles, ...quotas.map(({ used }) => used)],
      ]),
    );
  const expected = {
    '192.0.2.40': ['kids', 1000],
    '192.0.2.41': ['kids', 0],
    tv: ['kids', 0],
    bob: ['kids', 0],
    '2001:db8::/64': ['guests'],
  };
  expect(summary((await run.data()).people)).toEqual(expected);
  expect(summary(await peopleOf(run, '?days=2'))).toEqual(expected);
  await run.rewrite(`[devices]\ntv = ["192.0.2.7", "192.0.2.8"]\n[profiles.kids]\nclients = "192.0.2.7"`);
  expect((await peopleOf(run)).find(({ device }) => device).partialProfiles).toEqual(['kids']);
  await run.rewrite(toml('"tv"'));
  expect(summary((await run.data()).people)['192.0.2.40']).toEqual([]);
});

test('after the history is deleted, only a used quota tells of a client', async () => {
  const run = await configured('quota = "1kB/month"', [...OPEN, '--admin-edit']);
  await (await dialAs('2001:db8::1', run.port)).connect('b.test:443');
  const wire = await dialAs('192.0.2.40', run.port);
  await wire.connect((await echoServer()).authority);
  await wire
    .send('x'.repeat(2000))
    .rest()
    .catch(() => {});
  await run.api('DELETE', '/api/history');
  expect(await peopleOf(run)).toMatchObject([{ person: '192.0.2.40', quotas: [{ used: 1000 }] }]);
});

test('history follows a device through its names, and nobody gets a false zero', async () => {
  const args = [...OPEN, '--admin-edit', `--state-dir=${folder()}`];
  const toml = '[profiles.a]\nclients = "192.0.2.60"';
  const first = await configured(toml, args);
  const visit = async (address) => (await dialAs(address, first.port)).connect('b.test:443');
  for (const address of ['192.0.2.1', '2001:db8::1', '2001:db8::1']) await visit(address);
  for (let i = 1; i <= 60; i++) await visit(`192.0.2.${i}`);
  await first.api('PUT', '/api/devices/tablet', { addresses: ['192.0.2.1', '2001:db8::1'] });
  const { recent, users } = await first.data();
  expect([recent.at(-1), users[0]]).toMatchObject([
    { client: '192.0.2.1', device: 'tablet' },
    { user: '192.0.2.1', device: 'tablet', requests: 4 },
  ]);
  expect((await first.api('GET', '/api/failures?client=tablet&outcome')).body).toMatchObject([
    { destination: 'b.test:443' },
  ]);
  const lastOf = async (run) =>
    (await peopleOf(run, '?days=2')).find(({ person }) => person === '192.0.2.60').traffic;
  expect(await lastOf(first)).toMatchObject({ requests: 1, isWhole: true });
  await stop(first);

  const run = await configured(toml, args);
  expect(await lastOf(run)).toBeNull();
  await run.api('PUT', '/api/devices/pad', { addresses: ['192.0.2.1', '2001:db8::1'], replaces: 'tablet' });
  expect((await run.api('GET', '/api/history')).body.people[0]).toMatchObject({ device: 'pad', requests: 4 });
  expect((await peopleOf(run, '?days=2'))[0]).toMatchObject({
    device: 'pad',
    traffic: { requests: 4, isWhole: true },
  });
});

test('a count adds no address to a person, and a crowd in a profile hides neither a device nor the busiest', async () => {
  const [echo, args] = [await echoServer(), [...OPEN, `--state-dir=${folder()}`]];
  const kids = '[profiles.kids]\nclients = "2001:db8::1"\nquota = "1MB/month"';
  const first = await configured(kids, args);
  for (const address of ['2001:db8::1', '192.0.2.9']) {
    const wire = await dialAs(address, first.port);
    await wire.connect(echo.authority);
    await wire.echo('hello');
    wire.end();
  }
  const child = {
    person: '2001:db8::/64',
    addresses: ['2001:db8::1'],
    profiles: ['kids'],
    partialProfiles: [],
  };
  expect(await peopleOf(first)).toContainEqual(expect.objectContaining(child));
  await stop(first);

  const crowd = JSON.stringify(Array.from({ length: 3000 }, (_, i) => `user${i}`));
  const run = await configured(
    `[devices]\ntv = "192.0.2.7"\n${kids}\n[profiles.all]\nusers = ${crowd}`,
    args,
  );
  const people = await peopleOf(run, '?days=2');
  expect(people.length).toBeLessThan(2200);
  for (const each of [child, { person: '192.0.2.9' }, { device: 'tv' }])
    expect(people).toContainEqual(expect.objectContaining(each));
});
