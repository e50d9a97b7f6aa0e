// Decisions only: nothing here is dialled or resolved.
import { describe, expect, test } from 'vitest';
import { parseAddress } from '../../src/net/address.js';
import { ADMIN, PROXY } from '../../src/net/listener.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { parseRange } from '../../src/net/range.js';
import { Policy } from '../../src/rules/policy.js';
import { rulesOf, to, words } from './support.js';

async function policyOf(given: string[], options = {}) {
  const own = new ListenerTable([
    { ...PROXY, endpoint: { host: '0.0.0.0', port: 8080 } },
    { ...ADMIN, endpoint: { host: '127.0.0.1', port: 8081 } },
  ]);
  const policy = new Policy({
    rules: await rulesOf(given),
    own,
    blockPrivate: false,
    balancers: [],
    ...options,
  });
  const blocked = (local) => (destinations: string) =>
    words(destinations)
      .filter((each) => !policy.check(to(each), local).allowed)
      .join(' ');
  return {
    policy,
    forLocal: blocked(true),
    forRemote: blocked(false),
    resolved: (address, local = true) => policy.checkAddress(parseAddress(address), 443, local),
  };
}

describe('what a name resolves to', () => {
  test.each([['block=10.0.0.0/8'], ['block-list=10.0.0.0/8']])(
    'is stopped by %s, even for an allowed name',
    async (rule) => {
      const { forLocal, resolved } = await policyOf([rule, 'allow=a.test']);
      expect(forLocal('a.test')).toBe('');
      expect(resolved('10.0.0.1').rule).toMatchObject({ action: 'block', text: '10.0.0.0/8' });
      expect(resolved('192.0.2.1').allowed).toBe(true);
    },
  );

  test('is not stopped by *, which is not a range', async () => {
    expect((await policyOf(['block=*', 'allow=a.test'])).resolved('192.0.2.1').allowed).toBe(true);
  });

  test('cannot open a name that is blocked by name', async () => {
    const { forLocal } = await policyOf(['block=*', 'allow=127.0.0.0/8']);
    expect(forLocal('a.test localhost 127.0.0.1')).toBe('a.test localhost');
  });

  test('is 127.0.0.1 for localhost, with no look-up', async () => {
    const { forLocal } = await policyOf(['block=127.0.0.0/8', 'allow=localhost']);
    expect(forLocal('localhost a.localhost localhost.test')).toBe('localhost a.localhost');
  });

  test.each([
    [[], false],
    [['block=a.test', 'block=*', 'allow=10.0.0.0/8', 'allow-list=10.0.0.0/8'], false],
    [['block=10.0.0.0/8:22', 'block-list=10.0.0.1:22'], false],
    [['block=10.0.0.0/8'], true],
    [['block-list=fc00::/7'], true],
    [['block-list=10.0.0.1:443'], true],
  ])('matters with the rules %j: %s', async (given, needed) => {
    expect((await policyOf(given)).policy.needsAddresses(443)).toBe(needed);
  });
});

test.each([[[]], [['allow=0.0.0.0/0', 'allow=::/0']]])(
  'a block on loopback covers 0.0.0.0 and ::, which reach it, with the rules %j',
  async (others) => {
    const { forLocal } = await policyOf(['block=127.0.0.0/8', 'block=::1', ...others]);
    expect(forLocal('0.0.0.0 0 [::] 192.0.2.1')).toBe('0.0.0.0 0 [::]');
  },
);

describe('the guard on loopback and link-local addresses', () => {
  const GUARDED =
    '127.0.0.1 127.9.9.9 127.1 2130706433 0x7f000001 0177.0.0.1 0.0.0.0 0 [::] [::1] [::ffff:127.0.0.1] [::ffff:0:0] localhost LOCALHOST. a.localhost 169.254.0.1 [::ffff:a9fe:1] [fe80::1] [febf::1]';

  test('stops clients on other hosts, and no others', async () => {
    const { forLocal, forRemote, resolved } = await policyOf([]);
    expect(forRemote(`${GUARDED} 10.0.0.1 192.0.2.1 a.test`)).toBe(GUARDED);
    expect(forLocal(GUARDED)).toBe('');
    expect(resolved('127.0.0.1', false).rule?.text).toContain('loopback');
  });

  test.each(
    words('allow=* allow=:443 allow=localhost allow=0.0.0.0/0 allow=::/0 allow=*.1 allow-list=127.0.0.1'),
  )('is not opened by %s', async (rule) => expect((await policyOf([rule])).forRemote(GUARDED)).toBe(GUARDED));

  test('is opened by an allow for that address and port alone', async () => {
    const { forRemote } = await policyOf(['allow=127.0.0.1:5432', 'allow=fe80::/64']);
    expect(forRemote('127.0.0.1:5432 localhost:5432 [fe80::1]')).toBe('');
    const others = '127.0.0.1:22 127.0.0.2:5432 0.0.0.0:5432 [::1]:5432';
    expect(forRemote(others)).toBe(others);
  });
});

test("no allow opens the proxy's own port to other hosts, or the admin port to anyone", async () => {
  const { forLocal, forRemote } = await policyOf(['allow=127.0.0.1:8080-8081', 'allow=0.0.0.0']);
  const [proxy, admin] = [8080, 8081].map((port) => `127.0.0.1:${port} localhost:${port} 0.0.0.0:${port}`);
  expect(forRemote(`${proxy} ${admin} 198.51.100.7:8080`)).toBe(`${proxy} ${admin}`);
  expect(forLocal(`${proxy} ${admin}`)).toBe(admin);
});

test('load balancers are out of reach until an allow names them', async () => {
  const balancers = [parseRange('10.0.0.0/24')];
  const { forLocal } = await policyOf(['allow=10.0.0.0/8', 'allow=10.0.0.7'], { balancers });
  expect(forLocal('10.0.0.1 10.0.0.7 10.0.1.1')).toBe('10.0.0.1');
});

describe('--block-private', () => {
  const PRIVATE = [
    'localhost 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 169.254.0.1 172.16.0.0 172.31.255.255',
    '192.0.0.8 192.0.0.170 192.0.2.1 192.168.0.1 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1',
    '255.255.255.255 [::] [::1] [::ffff:10.0.0.1] [::10.0.0.1] [64:ff9b::10.0.0.1] [64:ff9b:1::1] [100::1]',
    '[2001:2::1] [2001:db8::1] [2002:a00:1::] [3fff::1] [5f00::1] [fc00::1] [fdff::1] [fe80::1] [ff02::1]',
  ].join(' ');
  const GLOBAL = [
    'a.test 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 192.0.0.9 198.20.0.0',
    '[::ffff:11.0.0.0] [64:ff9b::11.0.0.0] [2001:1::1] [2001:3::1] [2001:200::] [2002:b00::] [2a00::]',
  ].join(' ');

  test('refuses what is not globally reachable, for every client', async () => {
    const { forLocal, forRemote } = await policyOf([], { blockPrivate: true });
    expect(forLocal(`${PRIVATE} ${GLOBAL}`)).toBe(PRIVATE);
    expect(forRemote(`${PRIVATE} ${GLOBAL}`)).toBe(PRIVATE);
  });

  test('gives way to an allowed address or range, but not to a name, a port or an exception', async () => {
    const given = [
      'allow=10.1.0.0/16',
      'allow-list=fd00::1',
      'allow=localhost',
      'allow=:443',
      'block-list=@@||10.2.0.1^',
    ];
    const { forLocal, resolved } = await policyOf(given, { blockPrivate: true });
    expect(forLocal('10.1.0.1 [fd00::1] 10.2.0.1 localhost')).toBe('10.2.0.1 localhost');
    expect(resolved('10.2.0.1').rule).toMatchObject({
      source: '--block-private',
      text: expect.stringContaining('10.0.0.0/8'),
    });
  });
});
