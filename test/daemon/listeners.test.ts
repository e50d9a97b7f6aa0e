import { describe, expect, test } from 'vitest';
import { wantedListeners } from '../../src/daemon/listeners.js';
import { parseAddress } from '../../src/net/address.js';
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

describe('sockets from systemd', () => {
  /** Takes them as `udp 0.0.0.0 53`, and gives each listener with its descriptor or its own address. */
  async function served(flags: string[], ...sockets: string[]) {
    const activated = sockets.map((text, index) => {
      const [transport, host, port] = text.split(' ');
      return { fd: 3 + index, bound: { transport, address: parseAddress(host), port: Number(port) } };
    });
    return wantedListeners(await settingsOf(flags), activated).map(
      ({ kind, transport, endpoint }) =>
        `${kind} ${transport} ${endpoint.fd ?? `${endpoint.host}:${endpoint.port}`}`,
    );
  }

  test("serve the name server, and leave the proxy's address to the settings", async () => {
    expect(await served(['--serve-dns=:53'], 'udp :: 53', 'tcp :: 53')).toEqual([
      'proxy tcp 0.0.0.0:8080',
      'dns udp 3',
      'dns tcp 4',
    ]);
  });

  test('leave what they do not cover to the settings', async () => {
    expect(await served(['--serve-dns=:53', '--serve-dns=[::]:53'], 'udp 0.0.0.0 53')).toEqual([
      'proxy tcp 0.0.0.0:8080',
      'dns udp 3',
      'dns tcp 0.0.0.0:53',
      'dns tcp :::53',
      'dns udp :::53',
    ]);
  });

  test('go to the setting with their address, and else to the proxy, which comes first', async () => {
    const flags = ['--transparent=192.0.2.1:443', '--forward=5432=db.example:5432'];
    expect(await served(flags, 'tcp 127.0.0.1 5432', 'tcp 192.0.2.1 443', 'tcp 192.0.2.2 443')).toEqual([
      'proxy tcp 5',
      'transparent tcp 4',
      'forward tcp 3',
    ]);
  });

  test('are an error where nothing takes datagrams', async () => {
    await expect(served([], 'udp :: 53')).rejects.toThrow('add --serve-dns=[::]:53');
  });
});
