// The page's figures after a restart, the state of a pool, and the card Connect a device.
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, folder, listen, origin, scripted } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY, proxy } from '../support/leproxy.js';
import { chromium } from './chromium.js';
import { MACHINE, twoHosts } from './network.js';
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
  await shows('#tiles', /^Allowed [1-9].* Failed 0 /);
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
  const device = await (await chromium()).newPage({ proxy: { server: run.url } });
  expect((await device.goto('http://a.test/')).status()).toBe(502);
  await device.close();
  isUp = true;
  await shows('#upstreams', /^pool up .*2 up/);
});

test('devices are given the address of also-listen, also on a page that was opened by a .localhost name', async () => {
  const [{ machine }, path] = [await twoHosts(), join(folder(), 'admin.sock')];
  const flags = ['--also-listen=0.0.0.0:8080', '--allow-client=192.0.2.0/24', `--admin=ann:secret@${path}`];
  const run = await proxy(flags, { prefix: machine.prefix });
  await run.output(/Other devices connect to 192\.0\.2\.10:8080,/);
  const bridge = await listen(
    createServer((near) => near.pipe(connect(path).on('error', () => {})).pipe(near)),
  );
  const browser = await chromium([], {}, ['proxy.localhost']);
  const page = await browser.newPage({ httpCredentials: { username: 'ann', password: 'secret' } });
  await page.goto(`http://proxy.localhost:${bridge.port}/people`);
  const ways = () => page.locator('#connect').innerText();
  await expect.poll(ways, PATIENTLY).toContain(`http://${MACHINE[4]}:8080/pac`);
  expect(await ways()).not.toMatch(/localhost|127\./);
});
