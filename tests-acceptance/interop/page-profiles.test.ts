import { expect, test } from 'vitest';
import { household } from '../support/household.js';
import { ANN, BOB, hoursFromNow } from '../support/profiles.js';
import { overflowing, view } from './page-view.js';

const PHONE = { viewport: { width: 390, height: 844 } };

test('a parent makes, changes and deletes a profile', async () => {
  const run = await household('users = "users"\ntimezone = "UTC"\n[devices]\ntablet = ["192.0.2.4"]');
  const { page, shows } = await view(`${run.admin}/people`, PHONE);
  const editor = page.locator('#profile-editor');
  const press = (name) => page.getByRole('button', { name, exact: true }).click();

  await press('New profile');
  await editor.getByLabel('Name').fill('kids');
  await editor.getByLabel('Blocked sites').fill('a.test\na b');
  await press('Save');
  await shows('#profile-editor [role=alert]', /Tick at least one person/);
  await editor.getByLabel('bob').check();
  await editor.getByLabel('tablet').check();
  await press('Save');
  await shows('#profile-editor [role=alert]', /"a b" is not a pattern/);
  await editor.getByLabel('Blocked sites').fill('https://www.a.test/watch');
  await press('Save');
  await shows('#profile-editor [role=alert]', /^Changed \S+ to a\.test\. Press Save again/);
  await editor.getByLabel('Quota').fill('5 GB per day');
  await press('Save');
  await shows('#profiles li', /kids Services Edit Always in force For bob, tablet . blocks a\.test/);
  expect([await run.visit('a.test', BOB), await run.visit('a.test', ANN)]).toEqual([403, 200]);

  await press('Services of kids');
  await page.getByRole('switch', { name: /TikTok/ }).click();
  await shows('#profiles li', /1 of your rules/);
  await page.keyboard.press('Escape');

  await press('New profile');
  await editor.getByLabel('Name').fill('kids');
  await press('Save');
  await shows('#profile-editor [role=alert]', /There is a profile kids already/);
  await page.keyboard.press('Escape');

  const kept = { users: ['bob'], ports: [1], rate: '1MB/s', block: ['a.test'] };
  await run.put('kids', { ...kept, hours: ['weekends 9am-5pm'] });
  await shows('#profiles li', /weekends/);
  await press('Edit kids');
  // What is changed elsewhere while the editor is open stays too.
  kept.block.push('b.test');
  await run.put('kids', { ...kept, hours: ['weekends 9am-5pm'] });
  await shows('#profiles li', /b\.test/);
  await press('Add hours');
  const added = editor.getByRole('group', { name: 'Hours 2' });
  await added.getByLabel('Friday').uncheck();
  await added.getByLabel('From').fill('20:30');
  expect(await page.evaluate(overflowing)).toEqual([]);
  await press('Save');
  await editor.waitFor({ state: 'detached' });
  const hours = ['weekends 9am-5pm', 'mon,tue,wed,thu 20:30-07:00'];
  expect((await run.profile('kids')).settings).toEqual({ ...kept, hours });

  await press('Edit kids');
  // It is not saved, so nothing is fetched.
  await editor.getByText('Well-known block lists').click();
  await editor.getByLabel('oisd small').check();
  expect(await editor.getByLabel('Block lists', { exact: true }).inputValue()).toBe('https://small.oisd.nl/');
  await press('Delete');
  await press('Delete it');
  await page.getByText('Deleted the profile kids.').waitFor();
  expect((await run.api('GET', '/api/profiles')).body).toEqual([]);
});

test('30 more minutes and Bedtime now do what a parent means', async () => {
  const run = await household(
    `timezone = "UTC"\n[profiles.bedtime]\nblock = ["*"]\n${hoursFromNow(600, 7200)}`,
  );
  const { changesAt: start, usualEndAt: end } = await run.profile('bedtime');
  const { page, shows } = await view(`${run.admin}/people`);
  const button = (name) => page.getByRole('button', { name });
  const says = (words, time) =>
    shows('#profiles .state', new RegExp(`^${words} until .*${new Date(time).toISOString().slice(11, 16)}$`));
  await says('Off', start);
  await shows('#profiles li', /config file/);

  await button('30 more minutes').dblclick();
  await says('Suspended', start + 1_800_000);
  await button('30 more minutes').click();
  await says('Suspended', start + 3_600_000);

  const tunnel = await run.tunnel('a.test');
  await button('Bedtime now').click();
  expect(await tunnel.wasReset()).toBe(true);
  await shows('#profiles .state', /^In force until/);
  expect(Math.abs((await run.profile('bedtime')).changesAt - end)).toBeLessThan(30_000);
  await button('Back to usual').click();
  await says('Off', start);
  expect(await run.visit('a.test')).toBe(200);
});
