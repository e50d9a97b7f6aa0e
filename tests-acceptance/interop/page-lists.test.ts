// The card Lists.
import { expect, test } from 'vitest';
import { file, folder, origin } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { chromium } from './chromium.js';
import { overflowing, view } from './page-view.js';

const HOSTS = '[hosts]\n"ads.test" = "127.0.0.1"\n';

test('a parent adds a list, looks into it, switches it and removes it, and the device follows', async () => {
  const site = await origin((request, response) =>
    response.end(request.url === '/ads.txt' ? 'ads.test\nmore.test\nx.test##.banner\n' : '<html>hello'),
  );
  const config = file('c.toml', `block-list = ["${file('own.txt', 'own.test')}"]\n[profiles.kids]\n${HOSTS}`);
  const run = await withAdmin([
    `--config=${config}`,
    '--admin-edit',
    `--state-dir=${folder()}`,
    '--allow=127.0.0.1',
  ]);
  const device = await (await chromium([`--proxy-server=${run.url}`])).newPage();
  const statusOnDevice = async () => (await device.goto(`http://ads.test:${site.port}/`)).status();
  const { page, shows } = await view(`${run.admin}/rules`, { viewport: { width: 390, height: 800 } });
  const press = (name) => page.getByRole('button', { name }).click();
  await shows('#lists', /own\.txt loaded Entries Refresh Blocks 1 entry for everyone.*set in the config/);

  await press('Add a list');
  await shows('#add-list', /StevenBlack hosts Ads, trackers and malware By Steven Black/);
  await page.getByRole('dialog').getByLabel('For whom').selectOption('kids');
  await page.getByLabel('URL of the list').fill(`http://${site.authority}/`);
  await press('Add this list');
  await shows('#add-list [role=alert]', /it is a web page/);
  expect([await statusOnDevice(), await page.evaluate(overflowing)]).toEqual([200, []]);
  await page.getByLabel('URL of the list').fill(`http://${site.authority}/ads.txt`);
  await press('Add this list');
  await shows('body', /Added http\S+ads\.txt for profile kids\. It has 2 entries, and holds while/);
  expect(await statusOnDevice()).toBe(403);

  await press(/^Entries of http/);
  await shows('#list-entries', /1 ads\.test 2 more\.test 1 line skipped 3 x\.test##\.banner \w+/);
  await page.getByLabel('Search the entries').fill('more');
  await shows('#list-entries', /1 match among 2 entries 2 more\.test/);
  await page.getByRole('dialog').getByRole('button', { name: 'Close', exact: true }).first().click();

  await page.getByRole('switch', { name: /^Use http/ }).click();
  await shows('#lists', /ads\.txt off/);
  expect(await statusOnDevice()).toBe(200);
  await press(/^Remove http/);
  await shows('#toast', /Removed http/);
  await press('Undo');
  await shows('#toast', /Put back http.*it is switched off/);
  expect(await statusOnDevice()).toBe(200);
  await page.getByRole('switch', { name: /^Use http/ }).click();
  await shows('#lists', /ads\.txt loaded/);
  await press(/^Remove http/);
  await shows('body', /Removed http/);
  expect(await statusOnDevice()).toBe(200);
  await press('Undo');
  await shows('body', /Put back http.*2 entries/);
  expect([await statusOnDevice(), await page.evaluate(overflowing)]).toEqual([403, []]);
});
