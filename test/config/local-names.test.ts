import { describe, expect, test } from 'vitest';
import { fromConfig, settingsOf, usageError } from './support.js';

async function hostsOf(lines: string) {
  const { hosts } = await fromConfig(`[hosts]\n${lines}`);
  return Object.fromEntries([...hosts].map(([name, addresses]) => [name, addresses.map(({ text }) => text)]));
}

describe('[hosts]', () => {
  test.each([
    ['"nas.lan" = "192.168.1.5"', { 'nas.lan': ['192.168.1.5'] }],
    ['nas.lan = ["192.168.1.5", "[FD00:0::5]"]', { 'nas.lan': ['192.168.1.5', 'fd00::5'] }],
    ['"NAS.Lan." = "10.0.0.1"\nnas.lan = ["10.0.0.2", "10.0.0.1"]', { 'nas.lan': ['10.0.0.1', '10.0.0.2'] }],
    ['"b\u00fccher.lan" = "10.0.0.1"', { 'xn--bcher-kva.lan': ['10.0.0.1'] }],
    ['"*.Home.example" = "10.0.0.1"', { '*.home.example': ['10.0.0.1'] }],
    ['"dns." = "10.0.0.1"\nproxy.lan = "10.0.0.2"', { dns: ['10.0.0.1'], 'proxy.lan': ['10.0.0.2'] }],
  ])('reads %j', async (lines, hosts) => expect(await hostsOf(lines)).toEqual(hosts));

  test.each([
    ['"192.168.1.5" = "nas.lan"', 'hosts."192.168.1.5": the name comes first'],
    ['192.168.1.5 = "nas.lan"', 'the name comes first'],
    ['192.168.1.5 nas.lan', 'write each as "nas.lan" = "192.168.1.5"'],
    ['"nas.lan" = 192.168.1.5', 'an address goes in "quotes"'],
    ['*.lan = "10.0.0.1"', 'a name with * goes in "quotes"'],
    ['"my nas" = "10.0.0.1"', 'it is not a name'],
    ['"*" = "10.0.0.1"', 'it is not a name'],
    ['nas = "other.lan"', '"other.lan" is not an IP address'],
    ['nas = "10.0.0.1:80"', 'is not an IP address'],
    ['nas = "10.0.0.1, 10.0.0.2"', 'write several as ['],
    ['nas = []', 'it must be an IP address in quotes'],
    ['nas = 5', 'it must be an IP address in quotes'],
    ['"ads.example" = "0.0.0.0"', 'to block the name, put it in block'],
    ['"ads.example" = "::"', 'to block the name, put it in block'],
    ['dns = ["192.0.2.53"]', 'top-level keys go above the first [table]'],
  ])('refuses %j', async (lines, message) => expect(await usageError(hostsOf(lines))).toContain(message));

  test('is not the path of a hosts file', async () => {
    expect(await usageError(fromConfig('hosts = "/etc/hosts"'))).toMatch(/write \[hosts\].*"block-hosts"/);
  });
});

describe('--local-dns', () => {
  test.each([
    ['lan=192.168.1.1', 'lan', '192.168.1.1', 53],
    ['.Fritz.Box. = 192.168.1.1:5353', 'fritz.box', '192.168.1.1', 5353],
    ['*.lan=[fd00::1]:54', 'lan', 'fd00::1', 54],
    ['1.168.192.in-addr.arpa=fd00::1', '1.168.192.in-addr.arpa', 'fd00::1', 53],
  ])('reads %s', async (text, domain, host, port) => {
    const settings = await settingsOf([`--local-dns=${text}`]);
    expect(settings['local-dns']).toMatchObject([{ domain, server: { host, port } }]);
  });

  test.each([
    ['192.168.1.1', 'give a domain and its server'],
    ['lan=', 'give a domain and its server'],
    ['192.168.1.1=lan', 'the domain comes first'],
    ['my lan=192.168.1.1', 'is not a domain'],
    ['lan=router.lan', '"router.lan" is not IP or IP:port'],
    ['lan=192.168.1.1:0', 'is not IP or IP:port'],
  ])('refuses %s', async (text, message) => {
    expect(await usageError(settingsOf([`--local-dns=${text}`]))).toContain(message);
  });
});
