// The page's figures after a restart, the state of a pool, and the card Connect a device.
import { expect, test } from 'vitest';
import { file, folder, origin, scripted } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { chromium } from './chromium.js';
import { view } from './page-view.js';

const HOSTS = '[hosts]\n"ads.test" = "127.0.0.1"\n';

test("Hour and Day outlast a restart in another time zone, and a browser's login is no failure in it", async () => {
  const [site, args] = [await origin(), [`--state-dir=${folder()}`, `--config=${file('c.toml', HOSTS)}`]];
  const first = await withAdmin([...args, '--timezone=Pacific/Kiritimati'], {
    listen: 'ann:secret@127.0.0.1:0',
  });
  const browser = await chromium();
  const device = await browser.newPage({ proxy: { server: first.url, username: 'ann', password: 'secret' } });
  await device.goto(`http://ads.test:${site.port}/`);
  await browser.close();
  expect((await first.metrics())['leproxy_requests_total{protocol="http",outcome="denied"}']).toBeGreaterThan(
    0,
  );
  first.child.kill();
  await first.exit;

  const second = await withAdmin([...args, '--also-listen=127.0.0.2:0', '--timezone=Pacific/Honolulu']);
  const { page, shows, goTo } = await view(second.admin);
  await shows('#most-used', 'ads.test');
  await shows('#tiles', /Failed 0 /);
  await page.getByRole('button', { name: 'Day', exact: true }).click();
  await shows('main', /today/);
  await shows('#most-used', 'ads.test');
  await goTo('People');
  await shows('#connect', /Address 127\.0\.0\.1:\d+ Copy Address 127\.0\.0\.2:\d+ /);
});

test('a pool goes down and up with its members, while no device uses it', async () => {
  let isUp = true;
  const hop = await scripted(async (wire) => {
    await wire.head();
    if (isUp) wire.send('HTTP/1.1 200 OK\r\n\r\n');
    else wire.end();
  });
  const list = file('exits.txt', `http://a:a@${hop.authority}\nhttp://b:b@${hop.authority}`);
  const config = file(
    'c.toml',
    `[upstreams.pool]\nlist = "${list}"\ncheck = "check.test:1"\ncheck-every = "1s"
    [[routes]]\nmatch = ["*"]\nvia = "pool"`,
  );
  const run = await withAdmin([`--config=${config}`]);
  const { shows } = await view(`${run.admin}/ways-out`);
  expect(await run.status('a.test:443')).toBe(200);
  isUp = false;
  await shows('#upstreams', /^pool down .*2 down/);
  expect(await run.status('a.test:443')).toBe(502);
  isUp = true;
  await shows('#upstreams', /^pool up .*2 up/);
});
