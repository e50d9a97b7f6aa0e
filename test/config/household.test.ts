import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { settingsOf } from './support.js';

test('the household of release 3 opens whole', async () => {
  vi.useFakeTimers({ now: Date.parse('2026-01-02T19:00Z'), toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const folder = fileURLToPath(new URL('../fixtures/release-3/household', import.meta.url));
  const settings = await settingsOf([`--state-dir=${folder}`]);
  expect(settings).toMatchObject({
    'safe-search': true,
    'allow-list': [],
    household: { lists: [{ enabled: true }, { enabled: false }] },
    profiles: [
      {
        name: 'bedtime',
        users: ['bob'],
        devices: ['tablet'],
        hours: [{ text: 'sun-thu 21:00-07:00' }],
        overrides: [{ hasEnded: true }, { inForce: true, hasEnded: false, endsAt: 1767423600000 }],
      },
      { name: 'kids', quota: { bytes: 5e9 }, 'block-list': ['https://lists.example/adult.txt'] },
    ],
  });
  expect(settings.devices.get('tablet')).toEqual(['192.0.2.40', 'fd00::40']);
});
