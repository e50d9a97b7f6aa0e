import { describe, expect, test } from 'vitest';
import { resolverFor } from '../../../src/dns/choose-resolver.js';
import { reverseName } from '../../../src/dns/local-hosts.js';
import { parseAddress } from '../../../src/net/address.js';
import { TRANSPARENT } from '../../../src/net/listener.js';
import { fromConfig } from '../../config/support.js';
import { recordsOf, REFUSED, scriptedServer, texts } from '../../dns/support.js';
import { everyName, nameServer } from './support.js';

const HOSTS = `[hosts]
"nas.lan" = ["192.168.1.5", "fd00::5"]
"files.lan" = "192.168.1.5"
"*.home.example" = "192.168.1.6"
"*.lab.home.example" = "192.168.1.7"
"tv.home.example" = "192.168.1.8"
`;
const reverseOf = (address) => reverseName(parseAddress(address));
const serverOf = (address) => scriptedServer((question) => recordsOf(question, [address]));
const namesAt = ({ seen }) => seen.map(({ name }) => name);

describe('[hosts]', () => {
  test('gives addresses and pointers, and no other record, and no query leaves', async () => {
    const dns = await nameServer([], { toml: HOSTS });
    const six = `5.${'0.'.repeat(29)}d.f.ip6.arpa`;
    for (const [name, type, ...data] of [
      ['NAS.lan', 'A', '192.168.1.5'],
      ['nas.lan', 'AAAA', 'fd00::5'],
      ['files.lan', 'AAAA'],
      ['nas.lan', 'MX'],
      ['a.b.home.example', 'A', '192.168.1.6'],
      ['a.lab.home.example', 'A', '192.168.1.7'],
      ['tv.home.example', 'A', '192.168.1.8'],
      ['5.1.168.192.in-addr.arpa', 'PTR', 'nas.lan'],
      ['5.1.168.192.in-addr.arpa', 'TXT'],
      [six, 'PTR', 'nas.lan'],
    ])
      expect(await dns.ask(name, type), `${name} ${type}`).toMatchObject({ rcode: 'NOERROR', data });
    expect((await dns.ask(reverseOf('192.168.1.6'), 'PTR')).rcode).toBe('NXDOMAIN');
    for (const name of ['home.example', 'x.nas.lan']) await dns.ask(name);
    expect(dns.asked()).toEqual(['home.example', 'x.nas.lan']);
  });

  test('comes after the rules', async () => {
    const dns = await nameServer(['--block=files.lan', '--block=192.168.1.8'], { toml: HOSTS });
    for (const name of ['files.lan', 'tv.home.example'])
      expect((await dns.ask(name)).data).toEqual(['0.0.0.0']);
  });

  test('holds at once after a reload, whatever is cached', async () => {
    const dns = await nameServer();
    for (const [toml, address] of [
      ['', '192.0.2.1'],
      [HOSTS, '192.168.1.5'],
      ['', '192.0.2.1'],
    ]) {
      await dns.reload([], toml);
      expect((await dns.ask('nas.lan')).data).toEqual([address]);
    }
  });
});

describe('--local-dns', () => {
  test('takes the longest domain, and a second server stands in', async () => {
    const [router, lab] = [await serverOf('10.0.0.1'), await serverOf('10.0.0.2')];
    const broken = await scriptedServer(() => REFUSED);
    const zones = [`lan=${broken.authority}`, `lan=${router.authority}`, `lab.lan=${lab.authority}`];
    const dns = await nameServer(zones.map((zone) => `--local-dns=${zone}`));
    const answers = { lan: '10.0.0.1', 'A.LAN': '10.0.0.1', 'a.lab.lan': '10.0.0.2', wlan: '192.0.2.1' };
    for (const [name, address] of Object.entries(answers))
      expect((await dns.ask(name)).data).toEqual([address]);
    expect([dns.asked(), dns.warnings]).toEqual([['wlan'], []]);
  });

  const PRIVATE = [
    ...['10.1.2.3', '172.16.0.1', '172.31.0.1', '192.168.0.1', '100.64.0.1', '100.127.0.1'].map(reverseOf),
    ...['169.254.0.1', '127.0.0.1', '0.0.0.0', '::1', '::', 'fd00::1', 'fc00::1', 'febf::1'].map(reverseOf),
    ...['168.192.in-addr.arpa', 'b._dns-sd._udp.0.1.168.192.in-addr.arpa', 'home.arpa', 'nas.home.arpa'],
  ];
  const PUBLIC = [
    ...['172.15.0.1', '172.32.0.1', '100.63.0.1', '100.128.0.1', '110.0.0.1', '192.0.2.1'].map(reverseOf),
    ...[reverseOf('2001:db8::1'), '192.in-addr.arpa', 'ipv4only.arpa'],
  ];

  test('is missing: private reverse names do not exist, and only public ones are passed on', async () => {
    const dns = await nameServer();
    for (const name of PRIVATE) expect((await dns.ask(name, 'PTR')).rcode, name).toBe('NXDOMAIN');
    for (const name of PUBLIC) await dns.ask(name, 'PTR');
    expect(dns.asked()).toEqual(PUBLIC);
  });

  test('gets the private reverse names at its first server, unless their zone is named', async () => {
    const [router, lab] = [await scriptedServer(everyName), await scriptedServer(everyName)];
    const dns = await nameServer([
      `--local-dns=lan=${router.authority}`,
      `--local-dns=9.10.in-addr.arpa=${lab.authority}`,
    ]);
    for (const name of [...PRIVATE, ...PUBLIC, reverseOf('10.9.0.1')]) await dns.ask(name, 'PTR');
    expect([namesAt(router), dns.asked(), namesAt(lab)]).toEqual([
      PRIVATE,
      PUBLIC,
      ['1.0.9.10.in-addr.arpa'],
    ]);
  });

  test('that fails sends no name elsewhere', async () => {
    const dns = await nameServer(['--local-dns=lan=127.53.0.2:9']);
    for (const name of ['a.lan', PRIVATE[0]]) expect((await dns.ask(name)).rcode).toBe('SERVFAIL');
    expect(dns.asked()).toEqual([]);
    expect(dns.warnings).toEqual([expect.stringContaining('--local-dns does not answer (127.53.0.2:9')]);
  });
});

test.each(['*', ':443', '*:443'])('a route for %s leaves local names alone', async (match) => {
  const router = await serverOf('10.0.0.1');
  const routes = `[upstreams.far]\nproxy = ["socks5://127.0.0.1:9"]\n[[routes]]\nvia = "far"\n`;
  const toml = `${routes}match = ["office.lan", "nas.lan", "${match}"]\n${HOSTS}`;
  const dns = await nameServer([`--local-dns=lan=${router.authority}`], { toml });
  dns.server.own.add({ ...TRANSPARENT, endpoint: { host: '127.0.0.9', port: 443 } });
  for (const [name, address] of Object.entries({
    'site.example': '127.0.0.9',
    'office.lan': '127.0.0.9',
    'nas.lan': '192.168.1.5',
    'tv.lan': '10.0.0.1',
    '1.0.0.10.in-addr.arpa': '10.0.0.1',
  }))
    expect((await dns.ask(name)).data, name).toEqual([address]);
});

describe("the proxy's resolver", () => {
  test('takes [hosts], then --local-dns, then --dns', async () => {
    const [router, usual] = [await serverOf('10.0.0.1'), await serverOf('192.0.2.1')];
    const flags = [`--local-dns=lan=${router.authority}`, `--dns=${usual.authority}`];
    const resolve = resolverFor(await fromConfig(`${HOSTS}localhost = "127.0.0.7"`, ...flags));
    const names = ['files.lan', 'a.home.example', 'localhost', 'tv.lan', 'tv.home.arpa', 'site.example'];
    expect(await Promise.all(names.map((name) => texts(resolve(name))))).toEqual(
      ['192.168.1.5', '192.168.1.6', '127.0.0.7', '10.0.0.1', '10.0.0.1', '192.0.2.1'].map((each) => [each]),
    );
    expect(usual.names()).toEqual(['site.example']);
  });

  test('asks its usual server about home.arpa only if there is no name server', async () => {
    const flag = `--dns=${(await serverOf('10.0.0.1')).authority}`;
    expect(await texts(resolverFor(await fromConfig('', flag))('tv.home.arpa'))).toEqual(['10.0.0.1']);
    const resolve = resolverFor(await fromConfig('', flag, '--serve-dns=127.0.0.1:0'));
    await expect(resolve('tv.home.arpa')).rejects.toThrow('unknown host name');
  });
});
