import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { encode } from 'uqr';
import { expect, test } from 'vitest';
import { file, folder, listen, origin, upstream } from '../../test/support/servers.js';
import { basic } from '../../test/support/wire.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY, proxy } from '../support/leproxy.js';
import { withPortProfile } from '../support/profiles.js';
import { chromium } from './chromium.js';
import { MACHINE, twoHosts } from './network.js';
import { overflowing, view } from './page-view.js';

/** A shop that needs a script from cdn.ads.test. */
function shop(request, response) {
  const script = `//${request.headers.host.replace('shop', 'cdn.ads')}/app.js`;
  const [type, body] =
    request.url === '/app.js'
      ? ['text/javascript', 'document.title = "works"']
      : ['text/html', `<title>broken</title><script src="${script}"></script>`];
  response.writeHead(200, { 'Content-Type': type, 'Cache-Control': 'no-store' }).end(body);
}

/** A proxy with ads.test on a list, behind a mock upstream that takes every name for loopback. */
async function home(args = ['--admin-edit'], options?) {
  const [hop, site] = [await upstream('socks5'), await origin(shop)];
  const flags = [`--proxy=${hop.url}`, `--block-list=${file('ads.txt', 'ads.test\n')}`];
  const run = await withAdmin([...flags, `--state-dir=${folder()}`, ...args], options);
  return Object.assign(run, {
    visit: (host, ...fields) => run.status(`${host}:${site.port}`, ...fields),
    rules: async () => (await run.api('GET', '/api/rules')).body,
    /** Gives the function that loads the shop through the proxy, and says whether its script ran. */
    async browser() {
      const tab = await (await chromium([`--proxy-server=${run.url}`])).newPage();
      return () => tab.goto(`http://shop.test:${site.port}/`).then(() => tab.title());
    },
  });
}

const button = (page, name) => page.getByRole('button', { name, exact: true });
const pickDevice = (page, label) => page.getByLabel('Device', { exact: true }).selectOption({ label });

test('a broken site is mended with two clicks while another device is busy, and that is undone', async () => {
  const run = await home();
  const load = await run.browser();
  expect(await load()).toBe('broken');
  await run.visit('before.ads.test');
  const { page, shows } = await view(run.admin);
  await pickDevice(page, '127.0.0.1');
  await shows('#step', 'load the site again');
  await load();
  for (let i = 0; i < 300; i++) {
    const socket = connect({ port: run.port, host: '127.0.0.1', localAddress: '127.0.0.2' });
    await once(socket.end(`CONNECT ${i}.ads.test:443 HTTP/1.1\r\n\r\n`).resume(), 'close');
  }
  await shows('#recent', '299.ads.test');
  await shows('#failures', /ads\.test cdn\.ads\.test:\d+ blocked by ads\.test in .*ads\.txt:1/);
  expect(await page.innerText('#failures')).not.toMatch(/before|\d\.ads/);

  await button(page, 'Allow for an hour').dblclick();
  await shows('#rules', /^allow cdn\.ads\.test for everyone, (59 min|1 h) left Remove$/);
  await shows('#failures', 'allowed now');
  expect(await load()).toBe('works');
  await page.locator('#toast').getByText('Undo').click();
  await shows('#failures', 'Always allow');
  expect(await load()).toBe('broken');
});

test('it is mended by keyboard, and the focus stays on the button that undoes it', async () => {
  const run = await home();
  const load = await run.browser();
  await load();
  const { page, shows, focused } = await view(run.admin);
  const tabTo = async (text) => {
    for (let i = 0; i < 30 && (await focused()) !== text; i++) await page.keyboard.press('Tab');
  };
  await page.keyboard.press('Tab');
  await page.keyboard.press('ArrowDown');
  await load();
  await shows('#failures', 'cdn.ads.test');
  await tabTo('Always allow');
  await page.keyboard.press('Enter');
  await shows('#failures', 'allowed now');
  expect([await focused(), await load()]).toEqual(['Undo', 'works']);
  expect(await run.rules()).toMatchObject([{ pattern: 'cdn.ads.test', endsAt: null }]);

  await shows('#most-used', 'shop.test');
  await page.locator('#most-used').getByText('shop.test').focus();
  await page.keyboard.press('ArrowRight');
  await page.keyboard.press('Enter');
  await shows('#toast', 'Blocked shop.test for everyone, always');
  expect(await run.visit('shop.test')).toBe(403);
});

test.each(['#recent', '#most-blocked'])(
  'Allow in %s opens a site that a profile blocks by the port',
  async (card) => {
    const run = await withPortProfile(['--admin-edit']);
    expect(await run.visit(run.second)).toBe(403);
    const { page, shows } = await view(run.admin);
    await shows(card, 'b.test');
    await page.locator(`${card} [data-explain]`).click();
    await shows('#explanation', /is blocked.*profile tv/s);
    await page.locator(`${card} [data-allow]`).click();
    await shows('#toast', 'Allowed b.test for tv, always');
    expect(await run.visit(run.second)).toBe(200);
  },
);

test('so does Allow in the view of a person who has not been seen since the start', async () => {
  const flags = ['--admin-edit', `--state-dir=${folder()}`];
  const before = await withPortProfile(flags);
  await before.visit(before.second);
  before.child.kill('SIGTERM');
  await before.exit;
  const run = await withPortProfile(flags);
  const { page, shows } = await view(run.admin);
  await button(page, 'Day').click();
  await page.locator('[data-person="127.0.0.1"]').click();
  await page.locator('#person-view [data-allow]').click();
  await shows('#toast', 'Allowed b.test for tv, always');
  expect(await run.visit(run.second)).toBe(200);
});

test('without --admin-edit it shows the flag to paste, and no button that changes anything', async () => {
  const run = await home(['--block=:25']);
  await run.visit('shop.test');
  const { page, shows } = await view(run.admin);
  await pickDevice(page, '127.0.0.1');
  await Promise.all([
    run.visit('cdn.ads.test'),
    run.status('mail.test:25'),
    run.status(new URL(run.admin).host),
  ]);
  await shows('#failures', 'the guard on the admin port');
  await shows('#failures code', /^--allow=cdn\.ads\.test --allow=mail\.test:25$/);
  expect(await page.locator('[data-allow], [data-block], [data-pause]').count()).toBe(0);
});

test('a pause counts down in sight wherever the page is scrolled to, until it is ended', async () => {
  const run = await home();
  const { page, shows } = await view(run.admin, { viewport: { width: 390, height: 700 } });
  await run.visit('ads.test');
  await page.getByLabel('Pause block lists for 5 min').click();
  await shows('#paused', /Block lists are off for 4:5\d/);
  expect([await run.visit('ads.test'), await page.title()]).toEqual([200, expect.stringMatching(/^Paused/)]);
  await page.locator('#most-blocked').getByText('Allow').click();
  await shows('#rules', 'allow ads.test');
  await page.locator('footer').scrollIntoViewIfNeeded();
  expect((await page.locator('#paused').boundingBox()).y).toBe(8);
  await button(page, 'Resume now').click();
  await page.locator('#paused').waitFor({ state: 'hidden' });
  expect((await run.data()).edits.pausedUntil).toBeNull();
});

test('rules are typed, removed and put back, also with a login in the address bar', async () => {
  const config = file('leproxy.toml', '');
  const run = await home(['--admin-edit', `--config=${config}`], { admin: 'ops:secret@:0' });
  const { page, shows } = await view(run.admin.replace('//', '//ops:secret@'));
  await page.getByText('Add a rule').click();
  const type = (text) => page.fill('#rule-pattern', text).then(() => page.keyboard.press('Enter'));
  await type('<b>no</b>');
  await shows('#toast', '"<b>no</b>" is not a pattern');
  await page.getByLabel('How long').selectOption('For a day');
  await type(' https://games.test/play?now ');
  await page.getByLabel('Remove the rule for games.test').click();
  await shows('#toast', 'Removed');
  expect(await run.visit('games.test')).toBe(200);
  await button(page, 'Undo').click();
  await shows('#rules', /block games\.test for everyone, 23 h 59 min left/);

  writeFileSync(config, 'block = ["news.test"]');
  await button(page, 'Reload settings').click();
  await shows('#toast', 'Reloaded');
  await run.visit('news.test');
  await page.locator('#recent').getByText('news.test:').click();
  await page.locator('#explanation').getByRole('button', { name: 'Allow' }).click();
  await shows('#explanation', /is allowed.*allow news\.test \(the status page\)/);
});

test('another origin cannot make a change, by script or by form', async () => {
  const [run, other] = [await home(), await origin('<p>another site')];
  const tab = await (await chromium()).newPage();
  await tab.goto(other.url);
  const url = `${run.admin}/api/rules`;
  await tab.evaluate(async (url) => {
    const post = { method: 'POST', body: '{"action":"allow","pattern":"*"}' };
    const headers = { 'Content-Type': 'application/json' };
    await Promise.allSettled([
      fetch(url, { ...post, headers }),
      fetch(url, { ...post, headers, mode: 'no-cors' }),
    ]);
  }, url);
  await tab.setContent(
    `<form method=post enctype=text/plain action="${url}">` +
      `<input name='{"action":"allow","pattern":"' value='","pattern":"*"}'><button>Send</button></form>`,
  );
  const [answer] = await Promise.all([tab.waitForResponse(url), tab.click('button')]);
  expect([answer.status(), await run.rules()]).toEqual([403, []]);
});

test('markup and long names stay text in the device list, the failures and the view of a person', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const login = basic(`${markup}:secret`);
  const run = await home(undefined, { listen: `${encodeURIComponent(markup)}:secret@127.0.0.1:0` });
  await run.visit('shop.test', login);
  const { page, shows } = await view(run.admin);
  await pickDevice(page, `${markup} (127.0.0.1)`);
  await run.visit(`${'w'.repeat(63)}.`.repeat(3) + 'ads.test', login);
  await shows('#users', `${markup} 2`);
  await page.locator('#users').getByText(markup).click();
  await shows('#person', `${markup} in the last hour Close Requests 2, of which 1 blocked`);
  await page.locator('#person').getByText('Allow').click();
  await shows('#person #toast', 'Allowed www');
  await shows('#failures', 'allowed now');
  for (const width of [320, 390, 900, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await page.evaluate(overflowing), `at ${width}px`).toEqual([]);
  }
  expect(await page.locator('img').count()).toBe(0);
});

test("a profile's block is named and allowed in that profile, and its person's limits are shown", async () => {
  const kids = '[profiles.kids]\nblock = ["games.test", "chat.test"]\nquota = "5GB/day"\nrate = "2MB/s"\n';
  const run = await home(['--admin-edit', `--config=${file('leproxy.toml', kids)}`]);
  await run.visit('chat.test');
  const { page, shows } = await view(run.admin);
  await pickDevice(page, '127.0.0.1');
  await run.visit('games.test');
  await shows('#failures', 'blocked by games.test of profile kids');
  await page.locator('#failures li', { hasText: 'games.test' }).getByText('Always allow').click();
  await shows('#rules', 'allow games.test for kids');

  await page.locator('#users').getByText('127.0.0.1').click();
  await shows('#person', /Profiles kids Quota 0 B of 5 GB a day renews in .* Rate at most 2 MB\/s/);
  await page.locator('#person li', { hasText: 'chat.test' }).getByText('Allow').click();
  await shows('#rules', 'allow chat.test for kids');
  expect([await run.visit('games.test'), await run.visit('chat.test')]).toEqual([200, 200]);
});

test('the charts and top lists cover the period that is picked, until the history is deleted', async () => {
  const [state, time] = [folder(), Date.now() - 10 * 86_400_000];
  const hours = [{ time, allowed: 0, blocked: 40, failed: 0, bytesUp: 0, bytesDown: 0 }];
  const mostBlocked = [{ host: 'old.test', requests: 40 }];
  const day = { format: 1, updatedAt: time, hours, mostUsed: [], mostBlocked, people: [] };
  file(`history-${new Date(time).toISOString().slice(0, 10)}.json`, JSON.stringify(day), state);
  const run = await withAdmin(['--admin-edit', `--state-dir=${state}`, '--block=ads.test']);
  await run.status('ads.test:443');
  const { page, shows } = await view(run.admin);
  for (const [period, name, blocked, top] of [
    ['Day', 'today', 1, /^ads\.test Allow 1$/],
    ['Week', 'in the last 7 days', 1, /^ads\.test Allow 1$/],
    ['Month', 'in the last 30 days', 41, /^old\.test Allow 40 ads/],
  ]) {
    await button(page, period).click();
    await shows('#period', name);
    await shows('#requests', `0 allowed ${blocked} blocked`);
    await shows('#most-blocked', top);
  }
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Delete history').click();
  await shows('#most-blocked', 'Nothing was blocked');
  await expect.poll(() => page.content(), PATIENTLY).not.toMatch(/(old|ads)\.test/);
});

test('other devices are given the address on the network, at start-up, on the page and as a QR code', async () => {
  const [{ machine, visitor }, path] = [await twoHosts(), join(folder(), 'admin.sock')];
  const options = { listen: '0.0.0.0:0', prefix: machine.prefix };
  const run = await proxy(['--allow-client=192.0.2.0/24', `--admin=${path}`], options);
  const [, pac] = await run.output(/Other devices connect to 192\.0\.2\.10:\d+, or use the PAC URL (\S+)/);
  expect(await visitor.run('curl', '--silent', pac)).toContain(`${MACHINE[4]}:${run.port}`);

  const bridge = await listen(
    createServer((near) => near.pipe(connect(path).on('error', () => {})).pipe(near)),
  );
  const { page, shows } = await view(`http://${bridge.authority}/people`);
  await shows('#connect', pac);
  const drawn = await page.getByLabel(`QR code of ${pac}`).locator('path').getAttribute('d');
  const { data } = encode(pac, { ecc: 'M', border: 4 });
  expect(data.map((row, y) => row.map((_, x) => drawn.includes(`M${x} ${y}h`)))).toEqual(data);
});
