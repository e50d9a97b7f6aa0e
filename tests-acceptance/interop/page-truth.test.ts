// What the page says after a change is what a second browser, which uses the proxy, then gets.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dnsServer } from '../../test/support/dns-server.js';
import { file, folder, origin, upstream } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY } from '../support/leproxy.js';
import { chromium } from './chromium.js';
import { overflowing, view } from './page-view.js';
import { videoSite } from './video-site.js';

const FAMILY = `[devices]
tablet = ["127.0.0.1"]
laptop = ["127.0.0.2"]
[profiles.kids]
clients = ["tablet"]
block = ["chat.test"]
[profiles.homework]
clients = ["tablet"]
block = ["chat.test"]
`;

async function home(path = '/rules', state = folder()) {
  const [hop, { port }, config] = [
    await upstream('socks5'),
    await origin(videoSite),
    file('leproxy.toml', FAMILY),
  ];
  const flags = [`--proxy=${hop.url}`, `--block-list=${file('ads.txt', 'ads.test\n')}`, `--config=${config}`];
  const run = await withAdmin(['--admin-edit', `--state-dir=${state}`, ...flags]);
  const tablet = await (await chromium([`--proxy-server=${run.url}`])).newPage();
  // It would ask for it a moment after a page, and so repeat a failure that the test has moved on from.
  await tablet.route('**/favicon.ico', (route) => route.abort());
  const { page, shows, goTo } = await view(run.admin + path);
  const button = (name) => page.getByRole('button', { name, exact: true });
  return Object.assign(run, {
    config,
    page,
    shows,
    goTo,
    button,
    load: async (host, at = '/') => (await tablet.goto(`http://${host}:${port}${at}`)).status(),
    tabletShows: (title) => expect.poll(() => tablet.title(), PATIENTLY).toBe(title),
    async add(action, text, whom = 'Everyone') {
      await page.getByLabel('Action').selectOption(action);
      await page.getByLabel('For whom').selectOption(whom);
      await page.fill('#rule-pattern', text);
      await button('Add').click();
      await page.locator('#new-rule [aria-busy]').waitFor({ state: 'detached' });
    },
  });
}

test('a rule that does not reach everyone says so, and offers the press that would', async () => {
  const { add, shows, button, load, page, goTo } = await home();
  await add('Allow', 'games.test', 'kids');
  await add('Block', 'games.test');
  await shows(
    '#toast',
    /^Added a rule to block games\.test for everyone, always\. It is still allowed for tablet, by .* kids\./,
  );
  expect(await load('games.test')).toBe(200);
  await page.setViewportSize({ width: 390, height: 800 });
  expect((await page.locator('#toast p').boundingBox()).width).toBeGreaterThan(300);
  await button('Block it for kids too').click();
  await shows('#toast', /^Blocked games\.test for kids too\. Any open connection/);
  expect(await load('games.test')).toBe(403);
  await add('Allow', 'games.test');
  await shows('#toast', 'It is still blocked for tablet, by your rule for games.test in profile kids.');

  await add('Allow', 'm.news.test');
  await add('Block', 'news.test');
  await shows('#toast', 'm.news.test is still allowed by your rule for m.news.test.');
  expect([await load('m.news.test'), await load('news.test')]).toEqual([200, 403]);

  await goTo('Overview');
  await page.getByLabel('Device', { exact: true }).selectOption({ label: 'tablet' });
  await load('chat.test');
  const row = page.locator('#failures li', { hasText: 'chat.test' });
  await row.getByText('Always allow').click();
  await shows('#failures', 'blocked by chat.test of profile homework still blocked');
  await shows('#toast', 'It is still blocked');
  expect(await load('chat.test')).toBe(403);
  await row.getByText('Always allow').click();
  await row.getByText('allowed now').waitFor();
  expect(await load('chat.test')).toBe(200);
});

test('Block and Resume now stop a site that is open, and one press is undone by one Undo', async () => {
  const run = await home('/');
  const { shows, button, load, page, tabletShows } = run;
  await load('video.test', '/watch');
  await tabletShows('playing');
  await page.locator('#most-used li', { hasText: 'video.test' }).getByText('Block').dblclick();
  await shows(
    '#toast',
    'Blocked video.test for everyone, always. Any open connection that is now blocked was closed.',
  );
  await tabletShows('stopped');
  await button('Undo').click();
  await shows('#toast', /^Removed the rule for video\.test\.$/);
  expect(await load('video.test')).toBe(200);

  await page.getByLabel('Pause block lists for 5 min').click();
  await shows('#paused', "Profiles' lists");
  await load('ads.test', '/watch');
  await tabletShows('playing');
  await button('Resume now').click();
  await shows('#toast', 'was closed');
  await tabletShows('stopped');

  for (const action of ['block', 'allow']) await run.api('POST', '/api/rules', { action, pattern: 'a.test' });
  await page
    .locator('#rules li', { hasText: /^block\s*a\.test/ })
    .getByText('Remove')
    .click();
  await shows('#toast', 'Removed the rule for a.test');
  await button('Undo').click();
  await shows('#toast', 'Put back the rule to block a.test for everyone, always. It is still allowed');
  expect(await load('a.test')).toBe(200);
});

test('a check says when a name has no address', async () => {
  const run = await withAdmin([`--dns=${(await dnsServer({})).authority}`]);
  const { page, shows } = await view(`${run.admin}/rules`);
  await page.getByLabel('Destination').fill('mistyped.test');
  await page.keyboard.press('Enter');
  await shows('#explanation', 'No address was found for mistyped.test.');
});

test('a site is checked for a person, and what is typed is not taken blindly', async () => {
  const { add, shows, button, load, page } = await home();
  await page.setViewportSize({ width: 390, height: 800 });
  await page.getByLabel('Destination').fill('chat.test');
  await button('Explain').click();
  await shows(
    '#explanation',
    /is allowed, but not for everyone.*It is blocked for tablet, by chat\.test of profile kids/,
  );
  expect([await load('chat.test'), await page.evaluate(overflowing)]).toEqual([403, []]);
  await page.getByLabel('Check for').selectOption('tablet');
  await shows('#explanation', 'is blocked for tablet Allow');
  await page.getByLabel('Check for').selectOption('laptop');
  await shows('#explanation', 'is allowed for laptop Block');

  await add('Block', 'https://www.site.example/watch');
  await button('Block all of site.example').click();
  await shows('#toast', 'Blocked site.example');
  expect(await load('cdn.site.example')).toBe(403);
  await add('Block', 'youtube');
  await shows('#new-rule', 'youtube is not the full name of a site');
  expect(await page.evaluate(overflowing)).toEqual([]);
  await button('Block all of YouTube').click();
  await shows('#toast', 'Blocked service:youtube');
  expect(await load('r3.googlevideo.com')).toBe(403);
});

test('a problem is shown until it is mended', async () => {
  const state = folder();
  file('history-2026-01-01.json', '{', state);
  const run = await home('/rules', state);
  await run.shows('#problems', 'history-2026-01-01.json is damaged');
  await run.add('Block', 'games.test', 'kids');
  writeFileSync(run.config, 'blokc = []');
  run.child.kill('SIGHUP');
  await run.shows('#problems', /The last reload failed.*blokc/);
  expect(await run.load('games.test')).toBe(403);
  writeFileSync(run.config, '');
  rmSync(join(state, 'history-2026-01-01.json'));
  await run.reload();
  await run.shows(
    '#problems',
    /^There is no profile kids any more, so its rule for games\.test has no effect\.$/,
  );
  expect(await run.load('games.test')).toBe(200);
  await run.page.getByLabel('Remove the rule for games.test').click();
  await run.shows('#problems', /^$/);
});
