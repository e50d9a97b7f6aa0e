// The page as a whole: its views and their URLs, logins, and what it tells those who cannot see it.
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import { expect, test } from 'vitest';
import { file, folder, listen } from '../../test/support/servers.js';
import { withAdmin } from '../support/admin.js';
import { PATIENTLY, proxy } from '../support/leproxy.js';
import { firefox, issuedCertificate } from './firefox.js';
import { view } from './page-view.js';

/** Serves the admin listener under /home/proxy/, and nothing outside of it. */
async function reverseProxy(admin, asked = []) {
  const server = http.createServer((request, response) => {
    const [, path] = /^\/home\/proxy(\/.*)/.exec(request.url) ?? [];
    if (!path) return response.writeHead(404).end();
    asked.push(path);
    const onward = http.request(
      admin + path,
      { method: request.method, headers: request.headers },
      (answer) => answer.on('error', () => {}).pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
    response.on('close', () => onward.destroy());
  });
  return `http://${(await listen(server)).authority}/home/proxy/`;
}

test('each view has a URL that outlasts a reload, Back and Forward, also under a path of a reverse proxy', async () => {
  const run = await withAdmin(['--admin-edit', `--state-dir=${folder()}`]);
  const root = await reverseProxy(run.admin);
  const { page, shows, goTo } = await view(root);
  async function isAt(path, name, text) {
    await shows('nav [aria-current=page]', name);
    await shows('main', text);
    expect(page.url()).toBe(root + path);
  }
  const views = [
    ['people', 'People', 'Connect a device'],
    ['rules', 'Rules and lists', 'Your rules'],
    ['ways-out', 'Ways out', 'connections go direct'],
    ['', 'Overview', 'A site is broken'],
  ];
  for (const [path, name, text] of views) {
    await goTo(name);
    await isAt(path, name, text);
  }
  await page.goBack();
  await isAt(...views[2]);
  await page.goBack();
  await page.reload();
  await isAt(...views[1]);
  await expect.poll(() => page.title(), PATIENTLY).toBe('Rules and lists · LeProxy status');
  await page.fill('#rule-pattern', 'games.test');
  await page.keyboard.press('Enter');
  await shows('#rules', 'block games.test');
  await page.goForward();
  await isAt(...views[2]);

  await page.getByRole('link', { name: 'Overview' }).focus();
  await page.keyboard.press('Enter');
  await isAt(...views[3]);
  await page.keyboard.press('Tab');
  expect(await page.evaluate(() => document.activeElement.id)).toBe('device');

  await page.route('**/page-*.js', (route) => route.abort());
  await page.reload();
  await shows('body', 'did not load in full');
});

test('Firefox too admits the script by its hash', async () => {
  const [run, asked] = [await withAdmin(), []];
  await firefox(await reverseProxy(run.admin, asked), (await issuedCertificate(['localhost'])).ca, {});
  await expect.poll(() => asked, { ...PATIENTLY, timeout: 120_000 }).toContain('/api/events');
});

test('after the login has changed, it says that a login is needed, and stops asking', async () => {
  const settings = (password) => `admin = "ops:${password}@:0"\nadmin-edit = true\nstate-dir = "state"`;
  const config = file('leproxy.toml', settings('old'));
  const run = await proxy([`--config=${config}`]);
  const httpCredentials = { username: 'ops', password: 'old' };
  const { page, shows } = await view(await run.adminUrl(), { httpCredentials });
  writeFileSync(config, settings('new'));
  await page.getByText('Reload settings').click();
  await shows('#state', /^A login is needed$/);
  await page.getByLabel('Pause block lists for 5 min').click();
  await shows('#toast', 'a login is needed');

  const asked = [];
  page.on('request', (sent) => asked.push(sent.url()));
  await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
  await page.getByRole('button', { name: 'Log in' }).click();
  await expect.poll(() => asked, PATIENTLY).toContain(page.url());
  expect(asked.join()).not.toContain('api/');
});

test('the charts give a screen reader their values', async () => {
  const run = await withAdmin(['--block=ads.test']);
  for (let i = 0; i < 2; i++) await run.status('ads.test:443');
  const { page, shows } = await view(run.admin);
  await page.getByRole('button', { name: 'Week' }).click();
  await shows('#requests', /2 blocked.*today/);
  expect(await page.getByRole('table', { name: 'Requests in the last 7 days' }).ariaSnapshot()).toMatch(
    /row "day allowed blocked failed".*row "\w+ \d+ \w+ 0 2 0"/s,
  );
  const chart = page.getByRole('slider', { name: 'Requests in the last 7 days' });
  expect(await chart.getAttribute('aria-valuetext')).toBe('In all, 0 allowed, 2 blocked, 0 failed');
  await chart.press('Home');
  expect(await chart.getAttribute('aria-valuetext')).toMatch(/^\w+ \d+ \w+, 0 allowed, 0 blocked, 0 failed$/);
});
