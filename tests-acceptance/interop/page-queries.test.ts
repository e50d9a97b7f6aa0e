// The page for a TV, which only asks the name server.
import { expect, test } from 'vitest';
import { udpClient } from '../../test/server/dns/support.js';
import { house, TV } from '../support/house.js';
import { overflowing, view } from './page-view.js';

test("a TV's app is mended in a busy house, whatever blocks its names", async () => {
  const run = await house();
  await run.lookUp('site.test');
  await run.status('tunnel.ads.test:443');
  const { page, shows } = await view(run.admin);
  await shows('#connect', `Name server 127.0.0.1:${run.dnsPort}`);
  await page.getByLabel('Device', { exact: true }).selectOption({ label: TV });
  await shows('#step', 'load the site again');
  const names = ['alias.test', 'app.ads.test', 'inside.test', 'mask.icloud.com'];
  for (const name of [...names, 'typo.test']) await run.lookUp(name);
  const phone = await udpClient(run.dnsPort, '127.0.0.41');
  for (let i = 0; i < 600; i++) await phone.ask(`${i}.busy.test`);

  await shows('#recent', /599\.busy\.test.*dns HTTPS app\.ads\.test.*tunnel\.ads\.test:443/);
  await page.getByLabel('Kind').selectOption('Connections');
  await shows('#recent td.destination .host', /^tunnel\.ads\.test:443$/);
  await page.getByLabel('Kind').selectOption('DNS queries');
  await shows('#recent', /^(?!.*tunnel).*busy/);

  await shows('#failures', 'mask.icloud.com');
  expect((await page.locator('#failures li b').allInnerTexts()).sort()).toEqual(names);
  for (const name of names) {
    const row = page.locator(`#failures li[data-key="${name}"]`);
    await row.getByText('Always allow').click();
    await row.getByText('allowed now').waitFor();
    await shows(
      '#toast',
      new RegExp(`^Allowed ${name === 'inside.test' ? '198.51.100.1' : name} [^.]*\\. Undo$`),
    );
    expect(await run.lookUp(name)).toMatch(/^19[28]\./);
  }
  await page.setViewportSize({ width: 390, height: 800 });
  expect(await page.evaluate(overflowing)).toEqual([]);
});

test.each(['#recent', '#most-blocked'])(
  'Allow in %s lifts the guard that holds only for queries',
  async (card) => {
    const run = await house();
    await run.tv.ask('use-application-dns.net');
    const { page, shows } = await view(run.admin);
    await page.locator(`${card} [data-explain]`).click();
    await shows('#explanation', /use-application-dns\.net is blocked.*browsers' own DNS/);
    await page.locator(`${card} [data-allow]`).click();
    await shows('#toast', /^Allowed use-application-dns\.net for everyone, always\. Undo$/);
    expect(await run.lookUp('use-application-dns.net')).toBe('192.0.2.1');
  },
);
