import { expect, test } from 'vitest';
import { wantedListeners } from '../../src/daemon/listeners.js';
import { settingsOf } from '../config/support.js';

test.each([
  ['--also-listen=127.0.0.1:8080', true],
  ['--also-listen=127.0.0.1:8081', undefined],
  // IPv4 clients of the proxy would end up at the status page.
  ['--admin=127.0.0.1:8080', undefined],
])('beside %s, [::]:8080 leaves IPv4 to the other: %s', async (flag, ipv6Only) => {
  const [first] = wantedListeners(await settingsOf(['[::]:8080', flag]));
  expect(first.endpoint).toEqual({ host: '::', port: 8080, ipv6Only });
});
