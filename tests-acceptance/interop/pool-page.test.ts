import { expect, test } from 'vitest';
import { closedPort, echoServer, file, upstream } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY } from '../support/leproxy.js';
import { chromium } from './chromium.js';

test("the page shows each member's state and time, and no login", async () => {
  const [good, echo, dead] = [await upstream('http'), await echoServer(), await closedPort()];
  const lines = Array.from({ length: 59 }, (_, i) => `${good.authority}:user${i}:secret`);
  const list = file('exits.txt', [`socks5://ann:secret@127.0.0.1:${dead}`, ...lines].join('\n'));
  const config = `[upstreams.pool]\nlist = "${list}"\ncheck = "${echo.authority}"\n[[routes]]\nmatch = ["*"]\nvia = "pool"`;
  const run = await withAdmin([`--config=${file('leproxy.toml', config)}`]);
  const page = await (await chromium()).newPage();
  await page.goto(`${run.admin}/ways-out`);

  const card = page.locator('#upstreams');
  await expect.poll(() => card.textContent(), PATIENTLY).toContain('59 up · 1 down · the first 50 are shown');
  const rows = await card.locator('tbody tr').allTextContents();
  expect(rows).toHaveLength(50);
  expect(rows[0]).toMatch(/^socks5:\/\/127.0.0.1:\d+.*refused.*down$/);
  expect(rows[1]).toMatch(/up[\d,]+ ms$/);
  expect(await page.locator('#lists').textContent()).toContain('60 proxies');
  expect(await page.content()).not.toMatch(/secret|user1/);
});
