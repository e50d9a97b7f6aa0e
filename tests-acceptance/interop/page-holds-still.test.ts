// One press does one thing, and to the thing that it was meant for.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { closedPort, file, folder } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY } from '../support/leproxy.js';
import { view } from './page-view.js';

const PHONE = { viewport: { width: 390, height: 700 }, hasTouch: true, isMobile: true };

/** It blocks ads.test, and all else goes to an upstream that is down. */
async function home() {
  const config = file('leproxy.toml', '');
  const flags = [`--config=${config}`, `--proxy=127.0.0.1:${await closedPort()}`, '--block=ads.test'];
  const run = await withAdmin(['--admin-edit', `--state-dir=${folder()}`, ...flags]);
  return Object.assign(run, {
    config,
    async visit(...hosts) {
      for (const host of hosts) await run.status(`${host}:443`);
    },
    patterns: async () => (await run.api('GET', '/api/rules')).body.map(({ pattern }) => pattern),
  });
}

async function middleOf(locator) {
  const { x, y, width, height } = await locator.boundingBox();
  return [x + width / 2, y + height / 2];
}

/** The page scrolls by whole pixels. */
const near = (point) => point.map((value) => expect.closeTo(value, -0.5));

test('a double click on Resume now starts no pause, and the bar moves nothing', async () => {
  const run = await home();
  const { page, shows } = await view(run.admin);
  for (const width of [1280, 390]) {
    await page.setViewportSize({ width, height: 800 });
    const pause = page.getByLabel('Pause block lists for 2 h');
    const place = await middleOf(pause);
    await pause.click();
    await shows('#paused', "Profiles' lists and all rules go on");
    expect(await middleOf(pause)).toEqual(place);

    // With the longest pause right beneath it, and the second click after the first has had its effect.
    const [x, y] = await middleOf(page.getByText('Resume now'));
    await page.evaluate((by) => scrollBy(0, by), place[1] - y);
    await page.mouse.click(x, y);
    await shows('header', 'Block lists are on again');
    await page.getByText('on again').waitFor({ state: 'hidden' });
    const sent = [];
    page.on('request', (request) => request.method() === 'POST' && sent.push(request.url()));
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await page.evaluate(() => fetch('healthz').then(() => scrollTo(0, 0)));
    expect([sent, (await run.data()).edits.pausedUntil]).toEqual([[], null]);
  }
});

test.each(['#recent', '#most-blocked', '#failures'])(
  'in %s, new rows, a new order and a notice leave the button under the pointer',
  async (list) => {
    const run = await home();
    await run.visit('m.ads.test');
    const { page, shows } = await view(run.admin);
    await page.getByLabel('Device', { exact: true }).selectOption({ label: '127.0.0.1' });
    await run.visit('m.ads.test', 'n.ads.test');
    await shows('#failures', 'n.ads.test');
    const row = page.locator(list).locator('li, tr').filter({ hasText: 'n.ads.test' });
    const button = row.locator('[data-allow]').first();
    await button.hover();
    const place = await middleOf(button);

    await run.visit('a.ads.test', 'a.ads.test', 'a.ads.test', 'b.ads.test', 'b.ads.test', 'down.test');
    await shows('#problems', 'is down');
    for (const each of [list, '#failures']) await shows(each, 'b.ads.test');
    expect(await middleOf(button)).toEqual(near(place));
    await page.mouse.click(...place);
    await expect.poll(run.patterns, PATIENTLY).toEqual(['n.ads.test']);

    await page.mouse.move(0, 0);
    await shows(list, /a\.ads\.test.*n\.ads\.test/);
  },
);

test('a notice that goes, or a rule that is removed, moves nothing under the pointer or the focus', async () => {
  const run = await home();
  const addRule = (pattern) => run.api('POST', '/api/rules', { action: 'block', pattern });
  for (const pattern of ['a.test', 'b.test', 'c.test']) await addRule(pattern);
  writeFileSync(run.config, 'report-only = true');
  await run.api('POST', '/api/reload');
  const { page, shows } = await view(`${run.admin}/rules`);
  await shows('#problems', 'Report-only');
  const remove = (pattern) => page.getByLabel(`Remove the rule for ${pattern}`);
  await remove('c.test').hover();
  const place = await middleOf(remove('c.test'));
  writeFileSync(run.config, '');
  await run.api('POST', '/api/reload');
  await page.locator('#problems').waitFor({ state: 'hidden' });
  expect(await middleOf(remove('c.test'))).toEqual(near(place));
  await page.mouse.click(...place);
  await shows('#rules .gone', 'c.test');
  await page.mouse.click(...place);

  await page.mouse.move(0, 0);
  await shows('#rules', /^(?!.*c\.test).*b\.test.*a\.test/);
  await remove('b.test').press('Tab');
  const focused = await middleOf(remove('a.test'));
  await addRule('d.test');
  await run.visit('down.test');
  await shows('main', /is down.*d\.test/);
  expect(await middleOf(page.locator(':focus'))).toEqual(near(focused));
  expect(await run.patterns()).toEqual(['a.test', 'b.test', 'd.test']);
});

test('a row that slides under a finger takes no tap, and the rows then hold still', async () => {
  const run = await home();
  await run.visit('a.ads.test');
  const { page, shows } = await view(run.admin, PHONE);
  const first = page.locator('#most-blocked [data-allow]').first();
  await first.evaluate((button) => button.scrollIntoView({ block: 'center' }));
  const place = await middleOf(first);
  // The page's clock stands still, so the tap comes right after the move however busy this machine is.
  await page.evaluate(() => void (performance.now = () => 1));
  await run.visit('b.ads.test', 'b.ads.test');
  await shows('#most-blocked', /^b\.ads\.test/);
  await page.touchscreen.tap(...place);
  await shows('#toast', 'nothing was done');

  await page.evaluate(() => void (performance.now = () => 1000));
  await run.visit('c.ads.test', 'c.ads.test', 'c.ads.test');
  await shows('#most-blocked', /b\.ads\.test.*a\.ads\.test.*c\.ads\.test Allow 3/);
  await page.locator('#most-blocked li', { hasText: 'a.ads.test' }).getByText('Allow').tap();
  await expect.poll(run.patterns, PATIENTLY).toEqual(['a.ads.test']);
});

test('a button is busy until its change shows, and takes no further press; Ctrl+Z undoes it', async () => {
  const run = await home();
  await run.visit('a.ads.test');
  const { page, shows } = await view(run.admin);
  const held = [];
  await page.route('**/api/rules*', (route) => held.push(route));
  const button = page.locator('#most-blocked [data-allow]');
  await button.click();
  await expect.poll(() => held.length, PATIENTLY).toBe(1);
  expect(await button.getAttribute('aria-busy')).toBe('true');
  expect(await button.evaluate((each) => getComputedStyle(each, '::after').animationName)).toBe('busy');
  await page.mouse.click(...(await middleOf(button)));
  await page.keyboard.press('Enter');
  await held[0].continue();
  await page.locator('#most-blocked [aria-busy]').waitFor({ state: 'detached' });
  expect(await page.innerText('#rules')).toContain('a.ads.test');
  await shows('#toast', 'Allowed a.ads.test');
  expect(held).toHaveLength(1);

  await page.unrouteAll();
  await page.keyboard.press('Control+z');
  await expect.poll(run.patterns, PATIENTLY).toEqual([]);
});

test('on a phone, an error can be scrolled clear of and closed', async () => {
  const run = await home();
  const { page, shows } = await view(run.admin, PHONE);
  writeFileSync(run.config, `${'no-such-key-'.repeat(40)} = 1`);
  const reload = page.getByText('Reload settings');
  await reload.tap();
  await shows('#toast', 'That did not work');
  await page.evaluate(() => scrollTo(0, document.body.scrollHeight));
  const [button, toast] = [await reload.boundingBox(), await page.locator('#toast').boundingBox()];
  expect(button.y + button.height).toBeLessThan(toast.y);
  await page.getByLabel('Close this message').tap();
  await shows('#toast', /^$/);
});
