// Where a parent could take the page to do more than it does, it says so.
import { expect, test } from 'vitest';
import { household } from '../support/household.js';
import { overflowing, view } from './page-view.js';

test('a profile, and a check for one of its people, do not seem to do more than they do', async () => {
  const run = await household('timezone = "UTC"\n[devices]\ntablet = ["127.0.0.1"]');
  await run.put('kids', { clients: ['127.0.0.1'], 'safe-search': true });
  await run.api('POST', '/api/rules', { action: 'block', pattern: 'service:youtube', profile: 'kids' });
  const { page, shows, goTo } = await view(run.admin, { viewport: { width: 390, height: 844 } });
  const editor = page.locator('#profile-editor');
  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  await shows('#device', /tablet/);
  await goTo('People');
  await shows('#profiles li', /For tablet \(127\.0\.0\.1\)/);

  await press('Edit kids');
  await editor.getByLabel('Allowed sites', { exact: true }).fill('youtube.com');
  await press('Save');
  await shows('#toast', /youtube\.com is still blocked/);
  expect(await run.visit('www.youtube.com')).toBe(403);

  await press('Suspend for 30 minutes');
  await shows('#toast', /kids is suspended until .* That also lifts its safe search\./);
  await press('Back to usual');

  await press('New profile');
  await editor.getByLabel('Name').fill('teen');
  await editor.getByLabel('tablet').check();
  for (const label of ['At these hours', 'Block everything', 'Safe search'])
    await editor.getByLabel(label).check();
  await editor.getByLabel('Quota').fill('2 hours');
  await press('Save');
  await shows('#profile-editor [role=alert]', /A quota counts data/);
  await editor.getByLabel('Quota').fill('');
  await press('Save');
  await shows('#profile-editor [role=alert]', /Outside these hours, none of this holds/);
  await page.keyboard.press('Escape');

  await goTo('Rules and lists');
  await page.getByLabel('Destination').fill('youtube');
  await page.getByLabel('Check for').selectOption({ label: 'tablet' });
  await shows('#explanation .problem', /youtube is not the full name/);
  await page.getByLabel('Destination').fill('games.test');
  await press('Explain');
  await shows('#explanation', /games\.test:443 is allowed.*Block for everyone/);
  expect(await page.evaluate(overflowing)).toEqual([]);
  await press('Block for kids');
  await shows('#toast', /Blocked games\.test for kids/);
  expect(await run.visit('games.test')).toBe(403);
});
