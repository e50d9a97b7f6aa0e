// The page for a TV, which only asks the name server.
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { udpClient } from '../../test/server/dns/support.js';
import { folder, listen } from '../../test/support/servers.js';
import { house, TV } from '../support/house.js';
import { proxy } from '../support/leproxy.js';
import { MACHINE, twoHosts } from './network.js';
import { overflowing, view } from './page-view.js';

test("a TV's app is mended in a busy house, whatever blocks its names", async () => {
  const run = await house();
  await run.lookUp('site.test');
  await run.status('tunnel.ads.test:443');
  const { page, shows, goTo } = await view(`${run.admin}/people`);
  await shows('#connect', `Name server 127.0.0.1:${run.dnsPort}`);
  await goTo('Overview');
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

test('the address for the router is the one on the network, also where the proxy is on loopback', async () => {
  const [{ machine }, path] = [await twoHosts(), join(folder(), 'admin.sock')];
  const flags = ['--serve-dns=:53', '--dns=127.0.0.1:5353', '--allow-client=192.0.2.0/24', `--admin=${path}`];
  await (await proxy(flags, { prefix: machine.prefix })).output(/Status page at/);
  const bridge = await listen(
    createServer((near) => near.pipe(connect(path).on('error', () => {})).pipe(near)),
  );
  const { shows } = await view(`http://${bridge.authority}/people`);
  await shows('#connect', `Name server ${MACHINE[4]} Copy`);
  await shows('#connect-hint', /^To cover every device.*in your router\.$/);
});
