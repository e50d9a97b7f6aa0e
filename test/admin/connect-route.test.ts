import { expect, test, vi } from 'vitest';
import { waysIn } from '../../src/admin/connect-route.js';
import { listenersOf } from '../../src/config/listener-kinds.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { fromConfig } from '../config/support.js';

const NETWORK = 'allow-client = ["192.0.2.0/24"]\n';

async function waysFor(toml, host = 'localhost:8081', localAddress = '127.0.0.1') {
  const settings = await fromConfig(toml);
  const listeners = new ListenerTable(listenersOf(settings));
  return waysIn({ config: { current: { settings } }, listeners }, { host, localAddress });
}

test('devices are offered each address of also-listen, and none on loopback beside them', async () => {
  const toml = `${NETWORK}listen = "127.0.0.1:8080"\nalso-listen = ["192.0.2.10:8080", "192.0.2.10:8082"]
    [profiles.kids]\nports = [8082]`;
  expect((await waysFor(toml)).proxies).toEqual([
    { host: '192.0.2.10', port: 8080, isShared: true, profiles: [] },
    { host: '192.0.2.10', port: 8082, isShared: true, profiles: ['kids'] },
  ]);
});

test('a proxy for this machine alone says so', async () => {
  const { proxies } = await waysFor('listen = "0.0.0.0:8080"', 'pi.lan:8081', '192.0.2.10');
  expect(proxies).toMatchObject([{ host: '127.0.0.1', isShared: false }]);
});

vi.mock('node:os', async (original) => ({
  ...(await original()),
  networkInterfaces: () => ({ eth0: [{ address: '192.0.2.10', cidr: '192.0.2.10/24', internal: false }] }),
}));

test.each([
  ['pi.lan:8081', '192.0.2.10', 'pi.lan', '192.0.2.10'],
  ['198.51.100.1:8081', '192.0.2.10', '198.51.100.1', '198.51.100.1'],
  ['pi:8081', '127.0.1.1', '192.0.2.10', '192.0.2.10'],
  ['proxy.localhost:8081', '192.0.2.10', '192.0.2.10', '192.0.2.10'],
  ['LOCALHOST.:8081', '192.0.2.10', '192.0.2.10', '192.0.2.10'],
  ['localhost.localdomain', '192.0.2.10', '192.0.2.10', '192.0.2.10'],
  ['127.0.0.1:8081', '192.0.2.10', '192.0.2.10', '192.0.2.10'],
  ['[2001:db8::1]:8081', '2001:db8::1', '192.0.2.10', '192.0.2.10'],
])('a page opened as %s on %s offers %s, and the name server at %s', async (host, local, proxy, dns) => {
  const ways = await waysFor(`${NETWORK}listen = "0.0.0.0:8080"\nserve-dns = ["0.0.0.0:53"]`, host, local);
  expect(ways).toMatchObject({ proxies: [{ host: proxy }], nameServers: [{ host: dns }] });
});
