import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { closedPort, echoServer, file, folder, origin, upstream } from '../../test/support/servers.js';
import { basic } from '../../test/support/wire.js';
import { withAdmin } from '../support/admin.js';
import { start, tool } from '../support/leproxy.js';
import { overflowing, view } from './page-view.js';

/** A proxy behind a mock upstream, and a way to open tunnels to any name. */
async function busyProxy(args: string[] = [], options?) {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const list = file('ads "1".txt', 'ads.example\n');
  const run = await withAdmin([`--proxy=${hop.url}`, `--block-list=${list}`, ...args], options);
  async function visit(host, ...fields) {
    const tunnel = await run.dial();
    await tunnel.connect(`${host}:${echo.port}`, ...fields);
    return tunnel;
  }
  return Object.assign(run, { visit });
}

test('it starts empty, and follows the traffic without a reload', async () => {
  const run = await busyProxy();
  const { page, shows, goTo } = await view(run.admin);
  await shows('#requests', 'No traffic in the last hour');
  await shows('#recent', 'No requests yet');
  await goTo('Ways out');
  await shows('#upstreams', /untried socks5:\/\/127\.0\.0\.1/);
  await goTo('Overview');

  const tunnel = await run.visit('video.example');
  await tunnel.echo('x'.repeat(5000));
  await run.visit('ads.example');
  await shows(
    '#recent',
    /127\.0\.0\.1 connect ads\.example:\d+ blocked blocked by ads\.example in .*:1 .*video/,
  );
  await shows('#open', /video\.example:\d+ 5 kB 5 kB/);
  await shows('#tiles', /Allowed 1 .*Blocked 1 50%.*Received 5 kB/);
  await shows('#requests', '1 allowed 1 blocked 0 failed');
  await shows('#throughput', '5 kB received 5 kB sent');
  await page.hover('#throughput svg');
  await shows('#throughput', /At \d\d:\d\d 0 B\/s received/);
  await shows('#most-blocked', 'ads.example 1');
  await shows('#most-used', 'video.example 1');
  await shows('#users', '127.0.0.1 2 5 kB 5 kB');
  await goTo('Rules and lists');
  await shows('#lists', 'Blocks 1 entry');
  await goTo('Ways out');
  await shows('#upstreams', '--proxy up');
  await goTo('Overview');
  tunnel.end();
  await shows('#open', 'No tunnel');
});

test.each(['Asia/Kathmandu', '<+0545>-5:45'])(
  "with a quota, times are in the proxy's zone %s",
  async (TZ) => {
    const run = await busyProxy(['--quota=1GB/day', `--state-dir=${folder()}`], { env: { TZ } });
    const { page, shows } = await view(run.admin, { timezoneId: 'America/New_York' });
    await run.visit('video.example');
    await run.counted(1);
    const [{ time }] = (await run.data()).recent;
    await shows('#recent', new Date(time + 5.75 * 3_600_000).toISOString().slice(11, 19));
    await page.click('[data-days="1"]');
    await shows('#requests', '00:00 12:00 00:00');
  },
);

test('the filter, the outcome and the pause narrow the requests, also across updates', async () => {
  const run = await busyProxy();
  const { page, shows } = await view(run.admin);
  for (const host of ['mail.example', 'news.example', 'news.ads.example']) await run.visit(host);
  await page.getByLabel('Filter').fill('NEWS');
  await shows('#shown', '2 of 3');
  await page.getByLabel('Outcome').selectOption('Blocked');
  await run.visit('ads.example');
  await shows('#shown', '1 of 4');
  await shows('#recent .host', /^news\.ads\.example:\d+$/);

  await page.getByText('Pause').click();
  await run.visit('ads.example');
  await shows('#tiles', 'Blocked 3');
  await shows('#shown', '1 of 4');
  await page.getByText('Pause').click();
  await shows('#shown', '1 of 5');
});

test('the box explains what is typed or clicked, also with a login in the address bar', async () => {
  const run = await busyProxy([], { admin: 'ops:secret@:0' });
  const { page, shows } = await view(run.admin.replace('//', '//ops:secret@'));
  for (const [asked, answer] of [
    ['https://x.ads.example/a?b', /x\.ads\.example:443 is blocked rule block ads\.example \(.*:1\)/],
    ['a b', 'is not a valid host'],
  ]) {
    await page.getByLabel('Destination').fill(asked);
    await page.keyboard.press('Enter');
    await shows('#explanation', answer);
  }
  await run.visit('mail.example');
  await page.locator('#most-used').getByText('mail.example').click();
  await shows('#explanation', /mail\.example:443 is allowed rule none matches route --proxy: socks5/);
});

test('it works by keyboard, and updates leave the focus where it is', async () => {
  const run = await busyProxy();
  const { page, shows, focused } = await view(run.admin);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  for (const host of ['a.example', 'b.example']) await run.visit(host);
  await shows('#tiles', 'Allowed 2');
  await page.focus('#requests');
  await press('Home');
  await shows('#requests', /At \d\d:\d\d 0 allowed/);
  await press('/');
  expect(await focused()).toBe('filter');
  await press('Tab', 'Tab', 'Tab', 'ArrowDown', 'ArrowDown');
  expect(await focused()).toMatch(/^a\.example/);
  await run.visit('c.example');
  await shows('#recent', 'c.example');
  expect(await focused()).toMatch(/^a\.example/);
  await press('Tab');
  expect(await focused()).toBe('open');
  await page.focus('#most-blocked');
  await press('Tab', 'ArrowDown', 'Enter');
  await shows('#explanation', 'a.example:443 is allowed');
});

test('what it offers to copy works', async () => {
  const [run, site] = [await withAdmin(), await origin()];
  const { page } = await view(`${run.admin}/people`, { permissions: ['clipboard-read', 'clipboard-write'] });
  async function copy(label) {
    await page.getByLabel(`Copy ${label}`).click();
    await page.getByLabel(`Copy ${label}`).getByText('Copied').waitFor();
    return page.evaluate(() => navigator.clipboard.readText());
  }
  expect(await copy('Address')).toBe(`127.0.0.1:${run.port}`);
  expect(await tool('curl', [await copy('PAC URL')])).toContain('FindProxyForURL');
  const line = await copy('curl');
  expect(line).toBe(`curl -x ${run.url} https://example.com/`);
  expect(await tool('sh', ['-c', line.replace('https://example.com/', site.url)])).toBe('hello');
});

test('the curl line for a socket path works from any folder', async () => {
  const [run, site] = [start(['./proxy.sock', '--admin=:0']), await origin()];
  const { page } = await view(new URL('people', (await run.output(/Status page at (\S+)/))[1]).href);
  const line = await page.getByText('curl -x').innerText();
  expect(await tool('sh', ['-c', line.replace('https://example.com/', site.url)])).toBe('hello');
});

test('it copies without the clipboard API too, which a page on another host lacks', async () => {
  const run = await withAdmin();
  const { page, goTo } = await view(`${run.admin}/people`);
  await page.evaluate(() => delete Navigator.prototype.clipboard);
  await page.getByLabel('Copy Address').click();
  await goTo('Overview');
  await page.getByLabel('Destination').press('ControlOrMeta+V');
  expect(await page.getByLabel('Destination').inputValue()).toBe(`127.0.0.1:${run.port}`);
});

test('names from clients stay text, and even long ones fit a phone, in light and dark', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const run = await busyProxy([], { listen: `${encodeURIComponent(markup)}:secret@127.0.0.1:0` });
  const { page, shows } = await view(run.admin);
  for (const end of ['example', 'ads.example'])
    await run.visit(`${'w'.repeat(63)}.`.repeat(3) + end, basic(`${markup}:secret`));
  await (await run.dial()).socks5(`</script>${markup}`, 443, [markup, 'secret']);
  await page.getByLabel('Destination').fill(markup);
  await page.keyboard.press('Enter');
  await shows('#recent', `</script>${markup}`);
  for (const card of ['#users', '#open', '#explanation']) await shows(card, markup);
  expect(await page.locator('img').count()).toBe(0);

  for (const width of [320, 390, 700, 900, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await page.evaluate(overflowing), `at ${width}px`).toEqual([]);
  }
  const brightness = () => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor));
  expect(await page.evaluate(brightness)).toBeGreaterThan(200);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await page.evaluate(brightness)).toBeLessThan(50);
});

test('with --no-log it counts, shows no name, and says why', async () => {
  const run = await busyProxy(['--no-log']);
  const { page, shows } = await view(run.admin);
  for (const host of ['mail.example', 'ads.example']) await run.visit(host);
  await shows('#tiles', /Allowed 1 .*Blocked 1/);
  expect(await page.innerText('body')).toContain('no destination or client is kept');
  expect(await page.content()).not.toMatch(/(mail|ads)\.example/);
  expect(await page.locator('#recent').isVisible()).toBe(false);
});

test('it says when an upstream is down or the proxy is gone, and comes back with it', async () => {
  const run = await withAdmin([`--proxy=127.0.0.1:${await closedPort()}`]);
  const { shows } = await view(run.admin);
  await run.status('a.example:443');
  await shows('#problems', 'Upstream --proxy is down');
  run.child.kill('SIGKILL');
  await shows('#state', 'No connection');
  await withAdmin([], { admin: new URL(run.admin).host });
  await shows('#state', 'Running');
});

test.each([1, 2])(
  'promtool accepts the metrics of %i worker(s), before and after traffic',
  async (workers) => {
    const run = await busyProxy([`--workers=${workers}`]);
    const check = async () =>
      execFileSync('promtool', ['check', 'metrics'], { input: await run.read('/metrics'), encoding: 'utf8' });
    expect(await check()).toBe('');
    await (await run.visit('mail.example')).echo();
    await run.visit('ads.example');
    expect(await check()).toBe('');
  },
);

test('it says when blocks are only reported', async () => {
  const { shows } = await view((await withAdmin(['--report-only', '--block=ads.example'])).admin);
  await shows('#problems', 'Report-only mode');
});
