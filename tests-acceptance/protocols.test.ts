import { expect, test } from 'vitest';
import { origin } from '../test/support/servers.js';
import { curl, proxy } from './support/leproxy.js';

const WAYS = [['http'], ['http', '--proxytunnel'], ['socks4'], ['socks4a'], ['socks5'], ['socks5h']];

test.each(WAYS)('curl fetches a page through %s %s, by name and by address', async (scheme, ...flags) => {
  const [{ port }, site] = [await proxy(), await origin()];
  for (const host of ['localhost', '127.0.0.1']) {
    expect(
      await curl(
        '--ipv4',
        '--proxy',
        `${scheme}://127.0.0.1:${port}`,
        ...flags,
        `http://${host}:${site.port}/`,
      ),
    ).toBe('hello');
  }
});
