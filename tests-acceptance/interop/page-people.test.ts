// People and their devices on the status page. The device is a second browser that uses the proxy.
import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { file, folder, listen, origin } from '../../test/support/servers.js';
import { BALANCER, BEHIND_BALANCER, dialAs, proxyHeader } from '../support/balancer.js';
import { PATIENTLY } from '../support/leproxy.js';
import { configured } from '../support/profiles.js';
import { chromium } from './chromium.js';
import { overflowing, view } from './page-view.js';

const OPEN = [...BEHIND_BALANCER, '--allow-unprotected', '--admin-edit', '--block=ads.test'];
const HOSTS = '[hosts]\n"tablet.lan" = "127.0.0.1"';

const button = (page, name) => page.getByRole('button', { name, exact: true });

/** Gives the function that loads a URL through the proxy, and gives its status. */
async function device(run) {
  const page = await (await chromium()).newPage({ proxy: { server: run.url, bypass: '<-loopback>' } });
  return (url) =>
    // A page that a quota cuts short never fires `load`.
    page.goto(url, { waitUntil: 'commit' }).then(
      (answer) => answer.status(),
      () => 'cut',
    );
}

/** The same, for a device that the proxy sees at another address. */
async function deviceAt(address, { port }) {
  const balancer = createServer((near) => {
    const far = connect({ port, host: '127.0.0.1', localAddress: BALANCER }).on('error', () =>
      near.destroy(),
    );
    far.write(proxyHeader(address));
    near.pipe(far).pipe(near);
  });
  return device({ url: `http://${(await listen(balancer)).authority}` });
}

async function stop(run) {
  run.child.kill();
  await run.exit;
}

test('a device is named as the network suggests, shows by that name, and is renamed and forgotten', async () => {
  const run = await configured(`${HOSTS}\n[devices]\ntv = "192.0.2.7"`, OPEN);
  await (
    await device(run)
  )('http://ads.test/');
  await (await dialAs('2001:db8::40', run.port)).connect('six.ads.test:443');
  const { page, shows, goTo } = await view(`${run.admin}/people`);
  await shows('#devices', 'tv 192.0.2.7 config file 127.0.0.1 your network calls it tablet');
  await button(page, 'Name 127.0.0.1').click();
  await page.keyboard.press('Enter');
  await shows('#toast', '127.0.0.1 is now tablet.');
  await button(page, 'Name 2001:db8::40').click();
  await page.keyboard.type('tablet');
  await shows('#device-form', 'This adds to the addresses of tablet.');
  await button(page, 'Save').click();
  await shows('#toast', '127.0.0.1, 2001:db8::40 are now tablet.');
  await shows('#users', /Sent tablet \d+ 0 B 0 B tv 0 0 B 0 B$/);

  await goTo('Overview');
  await shows('#recent', /tablet .*six\.ads\.test.* tablet .*ads\.test/);
  await page.locator('#device').selectOption({ label: 'tablet' });
  expect(await page.locator('#device option').allTextContents()).toEqual(['Pick a device', 'tablet', 'tv']);
  await (await dialAs('2001:db8::40', run.port)).connect('new.ads.test:443');
  await run.status('old.ads.test:443');
  await shows('#failures', /new\.ads\.test.*old\.ads\.test/);

  await goTo('People');
  await page.setViewportSize({ width: 390, height: 800 });
  await button(page, 'Change tablet').click();
  await page.getByLabel('Name', { exact: true }).fill('tv');
  await button(page, 'Save').click();
  await shows('#device-form', 'is defined in the config file');
  expect(await page.evaluate(overflowing)).toEqual([]);
  await page.getByLabel('Name', { exact: true }).fill("Zoe's pad");
  await button(page, 'Save').click();
  await button(page, "Change Zoe's pad").click();
  await button(page, 'Forget this device').click();
  await shows('#toast', "Forgot the name Zoe's pad.");
  await button(page, 'Undo').click();
  await shows('#toast', "are now Zoe's pad.");

  await run.api('PUT', '/api/profiles/kids', { clients: ['tv', "Zoe's pad"] });
  await button(page, "Change Zoe's pad").click();
  await page.getByLabel('Name', { exact: true }).fill('pad');
  await button(page, 'Save').click();
  await shows('#devices', 'pad 127.0.0.1, 2001:db8::40; named in kids');
  await run.rewrite(HOSTS);
  await shows('#problems', 'In profile kids: there is no device "tv" any more');
});

test('profiles come from the settings, and a quota that is used up is told in words', async () => {
  const [site, args] = [await origin('x'.repeat(20_000)), [...OPEN, `--state-dir=${folder()}`]];
  const toml = (clients) => `[profiles.kids]\nusers = "bob"\nclients = [${clients}]\nquota = "10kB/month"`;
  const first = await configured(toml('"127.0.0.1"'), args);
  const loadFirst = await device(first);
  await expect.poll(() => loadFirst(site.url), PATIENTLY).toBe(429);
  await stop(first);

  const run = await configured(toml('"127.0.0.1"'), args);
  const { page, shows } = await view(`${run.admin}/people`);
  await shows('#users', /127\.0\.0\.1 kids Quota used up renews in \d.* bob kids 0/);
  await run.rewrite(toml(''));
  expect(await (await device(run))(site.url)).toBe(200);
  await page.locator('[data-person="127.0.0.1"]').click();
  await shows('#person', 'Profiles none in force Blocked');
  expect(await page.locator('#users').innerText()).not.toContain('used up');
});

test('someone who browses from two IPv6 addresses is one row, with their profile and quota', async () => {
  const site = await origin('x'.repeat(20_000));
  const run = await configured('[profiles.kids]\nclients = "2001:db8::/64"\nquota = "10kB/month"', OPEN);
  const [loadBefore, loadAfter] = [await deviceAt('2001:db8::1', run), await deviceAt('2001:db8::2', run)];
  await expect.poll(() => loadBefore(site.url), PATIENTLY).toBe(429);
  expect(await loadAfter(site.url)).toBe(429);
  const { page, shows } = await view(`${run.admin}/people`);
  await shows('#users', 'Sent 2001:db8::/64 kids Quota used up');
  expect(await page.locator('[data-person]').count()).toBe(1);
});

test('a stored /64 is one row, and those beyond the top 50 show true figures or none', async () => {
  const [state, time] = [folder(), Date.now() - 2 * 86_400_000];
  const row = (person) => ({ person, requests: 1, blocked: 0, bytesUp: 0, bytesDown: 1000, mostBlocked: [] });
  const people = [
    '2001:db8::1',
    '2001:db8::2',
    ...Array.from({ length: 48 }, (_, i) => `192.0.2.${i + 1}`),
  ].map(row);
  const day = { format: 1, updatedAt: time, hours: [], mostUsed: [], mostBlocked: [], people };
  file(`history-${new Date(time).toISOString().slice(0, 10)}.json`, JSON.stringify(day), state);
  const run = await configured('[profiles.kids]\nusers = "bob"', [...OPEN, `--state-dir=${state}`]);
  for (const address of ['192.0.2.101', '192.0.2.102'])
    await (await dialAs(address, run.port)).connect('ads.test:443');
  const { page, shows } = await view(`${run.admin}/people`);
  await button(page, 'Week').click();
  await shows('#users', 'Sent 2001:db8::/64 2 2 kB');
  await shows('#users', /192\.0\.2\.101 1\+ 0 B\+ .*bob kids not kept/);
  await expect.poll(() => page.locator('[data-person^="2001"]').count(), PATIENTLY).toBe(1);
});
