// The switches for services and safe search. The device is a second browser, and a mock upstream stands for the internet.
import { expect, test } from 'vitest';
import { origin, upstream } from '../../test/support/servers.js';
import { PATIENTLY } from '../support/leproxy.js';
import { configured } from '../support/profiles.js';
import { chromium } from './chromium.js';
import { overflowing, view } from './page-view.js';

const TOML = 'block = ["service:roblox"]\n[profiles.home]\nclients = ["127.0.0.1"]';

test('a switch blocks a service or turns on safe search, and shows what holds', async () => {
  const [site, hop] = [await origin(), await upstream('socks5')];
  const run = await configured(TOML, ['--admin-edit', `--proxy=${hop.url}`]);
  const { page, shows } = await view(`${run.admin}/rules`, { viewport: { width: 390, height: 844 } });
  const device = await (await chromium()).newPage({ proxy: { server: run.url } });
  const visit = async (host) => (await device.goto(`http://${host}:${site.port}/`)).status();
  const switchFor = (name) => page.locator('#switches').getByRole('switch', { name });
  const isOn = (name, on) => expect.poll(() => switchFor(name).isChecked(), PATIENTLY).toBe(on);
  const pick = (name) => page.getByLabel('Whose switches').selectOption({ label: name });

  await isOn('Block Roblox By the config', true);
  expect(await switchFor('Roblox').isDisabled()).toBe(true);
  expect(await visit('i.ytimg.com')).toBe(200);
  await switchFor('Block YouTube').hover();
  const before = await switchFor('Block Twitch').boundingBox();
  await switchFor('Block YouTube').dblclick();
  await isOn('Block YouTube', true);
  expect(await visit('i.ytimg.com')).toBe(403);
  expect((await run.api('GET', '/api/rules')).body).toMatchObject([
    { pattern: 'service:youtube', profile: null },
  ]);
  // The page scrolls by whole pixels.
  expect(Math.abs((await switchFor('Block Twitch').boundingBox()).y - before.y)).toBeLessThan(1);

  await pick('home');
  await isOn('Block YouTube For everyone', true);
  await switchFor('Block Steam').click();
  await isOn('Block Steam', true);
  expect(await visit('cdn.steamstatic.com')).toBe(403);
  expect(await switchFor('Safe search The config decides this').isDisabled()).toBe(true);

  await pick('Everyone');
  await isOn('Block Steam', false);
  await switchFor('Block YouTube').click();
  await isOn('Block YouTube', false);
  expect(await visit('i.ytimg.com')).toBe(200);

  await switchFor('Safe search').click();
  await shows('body', /Safe search is on for everyone\. Undo/);
  await visit('www.google.de');
  expect(hop.seen).toContain(`forcesafesearch.google.com:${site.port}`);
  await page.getByRole('button', { name: 'Undo' }).click();
  await isOn('Safe search', false);
  expect(await page.evaluate(overflowing)).toEqual([]);
});
