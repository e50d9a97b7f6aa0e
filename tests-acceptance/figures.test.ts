// What the page's figures say after a restart, a change of the time zone, a health check and a login.
import { readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { echoServer, file, folder, scripted } from '../test/support/servers.js';
import { basic } from '../test/support/wire.js';
import { withAdmin } from './support/admin.js';
import { PATIENTLY } from './support/leproxy.js';

test('the last hour and today outlast a new time zone and a restart, until the history is deleted', async () => {
  const [state, config] = [folder(), file('leproxy.toml', 'timezone = "Pacific/Kiritimati"')];
  const args = [`--state-dir=${state}`, `--config=${config}`, '--block=ads.example', '--admin-edit'];
  const mostBlocked = [{ host: 'ads.example', requests: 1 }];
  const today = async (run) => (await run.api('GET', '/api/history?days=1')).body;
  const first = await withAdmin(args);
  await first.status('ads.example:443');
  const before = await today(first);
  // These two share their midnight, and never their date.
  writeFileSync(config, 'timezone = "Pacific/Honolulu"');
  await first.reload();
  const after = await today(first);
  expect(after).toMatchObject({ days: [{ blocked: 1 }], mostBlocked });
  expect(after.days[0].date).not.toBe(before.days[0].date);
  first.child.kill();
  await first.exit;

  writeFileSync(config, 'timezone = "Pacific/Kiritimati"');
  const second = await withAdmin(args);
  const { minutes, lastHour } = await second.data();
  expect(minutes.filter(({ blocked }) => blocked === 1)).toHaveLength(1);
  expect(lastHour).toMatchObject({ mostBlocked, people: [{ person: '127.0.0.1', blocked: 1 }] });
  expect(await today(second)).toMatchObject({ days: before.days });
  await second.api('DELETE', '/api/history');
  expect((await second.data()).lastHour.mostBlocked).toEqual([]);
  expect(readdirSync(state).filter((name) => name.endsWith('.json'))).toEqual([]);
});

test.each([1, 2])('a pool and its members follow the health checks, with %i worker(s)', async (workers) => {
  let isUp = true;
  const hop = await scripted(async (wire) => {
    await wire.head();
    if (isUp) wire.send('HTTP/1.1 200 OK\r\n\r\n');
    else wire.end();
  });
  const config = file(
    'leproxy.toml',
    `[upstreams.a]\nproxy = ["http://${hop.authority}"]\n[upstreams.b]\nproxy = ["http://${hop.authority}"]
    [upstreams.pool]\nof = ["a", "b"]\ncheck = "check.test:1"\ncheck-every = "1s"
    [upstreams.outer]\nof = ["pool"]\n[[routes]]\nmatch = ["*"]\nvia = "outer"`,
  );
  const run = await withAdmin([`--config=${config}`, `--workers=${workers}`]);
  const states = async () => (await run.data()).upstreams.map(({ state }) => state).join();
  expect(await run.status('a.test:443')).toBe(200);
  isUp = false;
  await expect.poll(states, PATIENTLY).toBe('down,down,down,down');
  expect(await run.status('a.test:443')).toBe(502);
  isUp = true;
  await expect.poll(states, PATIENTLY).toBe('up,up,up,up');
});

test('a 407 before the login is no failure, and a wrong password is', async () => {
  const [run, echo] = [await withAdmin([], { listen: 'ann:secret@127.0.0.1:0' }), await echoServer()];
  const figures = async () => {
    const { totals, recent } = await run.data();
    return [totals.allowed, totals.failed, recent.map(({ outcome }) => outcome)];
  };
  expect(await run.status(echo.authority)).toBe(407);
  expect(await figures()).toEqual([0, 0, ['challenged']]);
  await run.status(echo.authority, basic('ann:secret'));
  await run.status(echo.authority, basic('ann:wrong'));
  expect(await figures()).toEqual([1, 1, ['denied', 'ok']]);
  expect((await run.metrics())['leproxy_requests_total{protocol="connect",outcome="denied"}']).toBe(2);
});
