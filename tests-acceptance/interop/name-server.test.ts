// The name server between real clients and Unbound: dig, delv and glibc.
import { describe, expect, test } from 'vitest';
import { MANY_ADDRESSES } from './example-zone.js';
import { house, LAPTOP, SITES, STRANGER, TV, UNBOUND } from './house.js';
import { MACHINE } from './network.js';

const WWW = 'www.example. IN A 203.0.113.1';
const BLOCK = 'block = ["tracker.example"]';

async function setUp(config = BLOCK) {
  const home = await house();
  return { ...home, run: await home.leproxy(config) };
}

describe.each(['+notcp', '+tcp'])('dig %s', (transport) => {
  test('is served with and without EDNS, and none of its options comes back', async () => {
    const { tv } = await setUp();
    const ask = (words: string) => tv.dig(`${transport} ${words}`);

    const plain = await ask('+noedns +noadflag www.example');
    expect(plain).toMatchObject({ status: 'NOERROR', flags: ['qr', 'rd', 'ra'], answer: [WWW] });
    expect(plain.text).not.toContain('EDNS');

    const options = [
      '+cookie',
      '+ednsopt=65001:c0ffee',
      '+ednsflags=0x40',
      '+subnet=192.0.2.0/24',
      '+nsid',
      '+padding=468',
      '+zflag',
      '+keepalive',
    ];
    for (const option of [...options, `@${MACHINE[6]}`]) {
      const { answer, text } = await ask(`${option} www.example`);
      expect(answer, option).toEqual([WWW]);
      expect(text, option).toContain('; EDNS: version: 0, flags:; udp: 1232\n;; QUESTION');
      expect(text, option).not.toMatch(/warning|MBZ/i);
    }

    expect((await ask('+dnssec www.example')).text).toContain('flags: do;');
    expect(await ask('+edns=1 +noednsnegotiation www.example')).toMatchObject({
      status: 'BADVERS',
      answer: [],
    });
    expect((await ask('+edns=1 www.example')).answer).toEqual([WWW]);
    expect((await ask('+opcode=status www.example')).status).toBe('NOTIMP');
    for (const name of ['wWw.ExAmPlE', 'Fresh.WILD.example', 'fRESH.wild.EXAMPLE', 'TRACKER.example'])
      expect((await ask(name)).text).toMatch(new RegExp(`^;${name}\\.\\s+IN\\s+A\n\n.*\n${name}\\.`, 'm'));
  });

  test('is told why a name is blocked, and a stranger is refused', async () => {
    const { tv, unbound, run } = await setUp();
    const types = ['A', 'AAAA', 'HTTPS', 'TXT'].map((type) => `tracker.example ${type}`);
    const replies = await tv.digAll(`${transport} ${types.join(' ')} cloaked.example A`);
    expect(replies.map(({ answer }) => answer)).toEqual([
      ['tracker.example. IN A 0.0.0.0'],
      ['tracker.example. IN AAAA ::'],
      [],
      [],
      ['cloaked.example. IN A 0.0.0.0'],
    ]);
    for (const { status, text } of replies) {
      expect(status).toBe('NOERROR');
      expect(text).toMatch(/; EDE: 15 \(Blocked\): \(.*tracker\.example.*\)/);
    }

    const refused = await tv.dig(`${transport} -b ${STRANGER} +qr +nocookie www.example`);
    expect(refused.text).toContain('status: REFUSED');
    const [sent, received] = [/QUERY SIZE: (\d+)/, /rcvd: (\d+)/].map((size) =>
      Number(size.exec(refused.text)[1]),
    );
    expect(received).toBeLessThanOrEqual(sent);
    await run.output(new RegExp(STRANGER));
    expect(await unbound.asked()).toEqual(['cloaked.example A']);
  });
});

test('what is too large for dig is cut, and comes whole over TCP', async () => {
  const { tv } = await setUp();
  const isCut = async (words: string) => (await tv.dig(`+ignore ${words} TXT`)).flags.includes('tc');
  expect(await isCut('+noedns medium.example')).toBe(true);
  expect(await isCut('+bufsize=600 medium.example')).toBe(true);
  expect(await isCut('+bufsize=1232 medium.example')).toBe(false);
  expect(await isCut('+bufsize=65535 big.example')).toBe(true);
  // RFC 6891: less than 512 counts as 512.
  expect(await isCut('+bufsize=20 www.example')).toBe(false);

  const { text, answer } = await tv.dig('big.example TXT');
  expect(text).toContain('Truncated, retrying in TCP mode');
  expect(answer[0].match(/"\d+x+"/g)).toHaveLength(40);
});

test('dig +keepopen asks many questions on one connection', async () => {
  const { tv } = await setUp();
  const names = Array.from({ length: 20 }, (_, i) => `n${i}.wild.example`);
  const replies = await tv.digAll(`+tcp +keepopen ${names.join(' ')}`);
  expect(replies.map(({ answer }) => answer)).toEqual(names.map((name) => [`${name}. IN A 203.0.113.2`]));
  expect(
    await tv.run('grep', '^Tcp: [0-9]', '/proc/net/snmp').then((row) => row.split(' ')[5]),
    'ActiveOpens',
  ).toBe('1');
});

const QUESTIONS = [
  ...['SOA', 'NS', 'MX', 'CAA', 'DNSKEY', 'NSEC'].map((type) => `example. ${type}`),
  ...['A', 'AAAA', 'HTTPS', 'TXT', 'LOC', 'TYPE65280', 'TYPE65281'].map((type) => `www.example ${type}`),
  ...['mail.example SSHFP', '_25._tcp.mail.example TLSA', '_sip._udp.example SRV', 'sip.example NAPTR'],
  ...[
    'pointer.example PTR',
    'alias.example CNAME',
    'chain.example A',
    'a.b.wild.example A',
    'a.moved.example A',
  ],
  ...['medium.example TXT', 'big.example TXT', 'many.example A', 'loopback.example A'],
  ...[String.raw`a\.b\032\200.example A`, 'a_b__.example A'],
  ...['missing.example A', 'dangling.example A', 'www.example MX', 'alias.example MX', '_tcp.mail.example A'],
  `${'z'.repeat(63)}.${'z'.repeat(63)}.long.example A`,
];

describe.each([
  ["the system's server", ''],
  ['TLS', `dns = ["tls://${UNBOUND}"]`],
  ['HTTPS', `dns = ["https://${UNBOUND}/dns-query"]`],
])('with %s as the upstream', (_, config) => {
  test('every answer is as Unbound gives it, also from the cache', async () => {
    const { tv, unbound } = await setUp(config);
    for (const options of ['+noedns', '+dnssec', '+tcp +cdflag +noadflag']) {
      const askAll = async (server: string) => {
        const replies = await tv.digAll(`@${server} ${options} ${QUESTIONS.join(' ')}`);
        expect(replies).toHaveLength(QUESTIONS.length);
        return replies.map(({ status, flags, answer, authority, additional }, i) => {
          return { question: `${QUESTIONS[i]} ${options}`, status, flags, answer, authority, additional };
        });
      };
      const direct = await askAll(UNBOUND);
      expect(new Set(direct.map(({ status }) => status))).toEqual(
        new Set(['NOERROR', 'NXDOMAIN', 'YXDOMAIN']),
      );
      expect(await askAll(MACHINE[4])).toEqual(direct);
      const { length } = await unbound.asked();
      expect(await askAll(MACHINE[4])).toEqual(direct);
      // Unbound may give what it makes from a DNAME a TTL of 0.
      const again = (await unbound.asked()).slice(length).filter((each) => !/\.(long|moved)\./.test(each));
      expect(again).toEqual([]);
    }
  });
});

test('delv validates a signed zone through us, and finds a forged record', async () => {
  const { tv, unbound } = await setUp();
  const delv = (question: string) =>
    tv.run('sh', '-c', `delv @${MACHINE[4]} -a ${unbound.anchor} +root=example ${question} 2>&1`);
  for (const question of [
    'chain.example A',
    'www.example TYPE65280',
    'a.wild.example A',
    'a.moved.example A',
    'big.example TXT',
  ])
    expect(await delv(question), question).toMatch(/^; fully validated/);
  for (const question of ['missing.example A', 'www.example MX'])
    expect(await delv(question), question).toContain('; negative response, fully validated');
  expect(await delv('+cdflag forged.example A')).toContain('RRSIG failed to verify');

  // What came unchecked for delv must not reach a client that relies on Unbound's check.
  expect((await tv.dig('+dnssec +cdflag forged.example')).answer).toContain(
    'forged.example. IN A 203.0.113.67',
  );
  const checked = await tv.dig('+dnssec forged.example');
  expect(checked).toMatchObject({ status: 'SERVFAIL', answer: [] });
  expect(checked.text).toContain('; EDE: 6 (DNSSEC Bogus)');
});

test('glibc resolves through us, over UDP, with EDNS and over TCP', async () => {
  const { tv } = await setUp();
  const getent = async (name: string) => {
    const output = await tv.run('sh', '-c', `getent ahosts ${name}; echo "exit $?"`);
    return [...output.matchAll(/^(\S+) +STREAM|^exit [^0]/gm)].map(([all, address]) => address ?? all).sort();
  };
  for (const options of ['', 'options edns0 trust-ad', 'options use-vc', 'options single-request']) {
    // A second attempt would hide a lost answer.
    tv.setResolverOptions(`search example\noptions attempts:1 timeout:20\n${options}`);
    expect(await getent('chain.example'), options).toEqual(['2001:db8:1::1', '203.0.113.1']);
    expect(await getent('mail'), options).toEqual(['203.0.113.25']);
    expect(await getent('many.example'), options).toEqual(MANY_ADDRESSES);
    expect(await getent('tracker.example'), options).toEqual(['0.0.0.0', '::']);
    expect(await getent('missing.example'), options).toEqual(['exit 2']);
  }
});

test('two devices share the cache, and each has its own verdict', async () => {
  const { tv, laptop, unbound } = await setUp(`${BLOCK}
    [profiles.kids]
    clients = ["${TV}"]
    block = ["news.example"]
    [profiles.parents]
    clients = ["${LAPTOP}"]
    allow = ["tracker.example"]`);
  const names = ['news.example', 'tracker.example', 'cloaked.example', 'www.example'];
  const addressesAt = async (device: typeof tv) =>
    (await device.digAll(names.join(' '))).map(({ answer }) => answer.at(-1).split(' ').at(-1));
  for (let round = 0; round < 2; round++) {
    expect(await addressesAt(tv)).toEqual(['0.0.0.0', '0.0.0.0', '0.0.0.0', '203.0.113.1']);
    expect(await addressesAt(laptop)).toEqual([SITES, SITES, SITES, '203.0.113.1']);
  }
  expect((await unbound.asked()).sort()).toEqual(names.map((name) => `${name} A`).sort());
});
