import packet from 'dns-packet';
import { describe, expect, test } from 'vitest';
import { NXDOMAIN, recordsOf, REFUSED, scriptedServer, SERVFAIL, stopClock } from '../../dns/support.js';
import { everyName, heldScript, nameServer, opt, queryFor } from './support.js';

const soa = (ttl, minimum) => ({
  name: 'example',
  type: 'SOA',
  ttl,
  data: { mname: 'ns.example', rname: 'a.example', minimum },
});
const text = (name, bytes) => ({ name, type: 'TXT', ttl: 60, data: Array(bytes / 100).fill('x'.repeat(99)) });

test('records of any type and section come back unharmed, behind the question as it was asked', async () => {
  const sections = ({ name }) => ({
    answers: [
      { name, type: 'UNKNOWN_65280', ttl: 60, data: Buffer.from([0xc0, 12, 0, 255]) },
      { name, type: 'RRSIG', ttl: 60, data: { ...SIGNATURE } },
    ],
    authorities: [{ name: 'example', type: 'NS', ttl: 900_000, data: 'ns.example' }],
    additionals: [{ name: 'ns.example', type: 'A', ttl: 70, data: '192.0.2.53' }],
  });
  const SIGNATURE = {
    typeCovered: 'A',
    algorithm: 13,
    labels: 2,
    originalTTL: 60,
    expiration: 2,
    inception: 1,
    keyTag: 7,
    signersName: 'Example',
    signature: Buffer.from('sig'),
  };
  const dns = await nameServer([], { script: sections });
  for (const name of ['SiTe.example', 'sItE.EXAMPLE']) {
    const reply = await dns.ask(name, 'UNKNOWN_65280');
    expect(reply).toMatchObject({
      id: 0x1234,
      flag_ra: true,
      flag_rd: true,
      flag_aa: false,
      questions: [{ name }],
    });
    expect(reply).toMatchObject(sections({ name: 'SiTe.example' }));
  }
  expect(dns.asked()).toEqual(['SiTe.example']);
});

test('each query leaves with an id and a port of its own', async () => {
  const dns = await nameServer();
  for (let n = 0; n < 20; n++) await dns.ask(`n${n}.example`);
  for (const field of ['id', 'sourcePort']) {
    const values = dns.upstream.seen.map((query) => query[field]);
    expect(new Set(values.slice(1).map((value, n) => value - values[n])).size).toBeGreaterThan(15);
  }
});

describe('the cache', () => {
  test('counts TTLs down, and asks again when the least has run out', async () => {
    const advance = stopClock();
    const script = (question) => ({
      ...recordsOf(question, ['192.0.2.1'], 60),
      authorities: [{ name: 'example', type: 'NS', ttl: 100, data: 'ns.example' }],
    });
    const dns = await nameServer([], { script });
    const ttlsAfter = async (ms) => {
      advance(ms);
      const { answers, authorities } = await dns.ask('site.example');
      return [answers[0].ttl, authorities[0].ttl, dns.asked().length];
    };
    expect(await ttlsAfter(0)).toEqual([60, 100, 1]);
    expect(await ttlsAfter(59_500)).toEqual([1, 41, 1]);
    expect(await ttlsAfter(500)).toEqual([60, 100, 2]);
    expect(dns.seen.request.map(({ query }) => query.source)).toEqual(['upstream', 'cache', 'upstream']);
  });

  test.each([
    ['NXDOMAIN', { flags: NXDOMAIN, authorities: [soa(3600, 30)] }],
    ['NOERROR', { authorities: [soa(30, 3600)] }],
    [
      'NOERROR',
      {
        answers: [{ name: 'a.example', type: 'CNAME', ttl: 99, data: 'b.example' }],
        authorities: [soa(99, 30)],
      },
    ],
  ])("keeps a negative %s for the least of its SOA's TTL and minimum", async (rcode, fields) => {
    const advance = stopClock();
    const dns = await nameServer([], { script: () => fields });
    for (const [ms, ttl, asked] of [
      [0, 30, 1],
      [29_000, 1, 1],
      [1000, 30, 2],
    ]) {
      advance(ms);
      expect(await dns.ask('a.example')).toMatchObject({ rcode, authorities: [{ ttl }] });
      expect(dns.asked()).toHaveLength(asked);
    }
  });

  test.each([
    ['a negative answer with no SOA', () => NXDOMAIN],
    ['a TTL of 0', (question) => recordsOf(question, ['192.0.2.1'], 0)],
    ['a TTL with its top bit set', (question) => recordsOf(question, ['192.0.2.1'], 2 ** 31)],
    ['a failure', () => ({ flags: SERVFAIL, authorities: [soa(60, 60)] })],
  ])('does not keep %s', async (_, script) => {
    const dns = await nameServer([], { script });
    await dns.ask('a.example');
    await dns.ask('a.example');
    expect(dns.asked()).toHaveLength(2);
  });

  test('tells apart types, classes, the flags of DNSSEC, and names that the rules read alike', async () => {
    const dns = await nameServer([], {
      script: (question) => ({ answers: [{ ...question, ttl: 60, data: Buffer.of(1) }] }),
    });
    const type = 'UNKNOWN_999';
    const queries = [
      ['a_b.example', type],
      ['a b.example', type],
      ['a_b.example', 'UNKNOWN_998'],
      ['a_b.example', type, { edns: { flags: packet.DNSSEC_OK } }],
      ['a_b.example', type, { flags: packet.CHECKING_DISABLED }],
      ['', type, { questions: [{ name: 'a_b.example', type, class: 'CH' }] }],
    ];
    for (const query of [...queries, ...queries, ['A_B.example', type, { edns: {} }]])
      await dns.ask(...query);
    expect(dns.asked()).toHaveLength(queries.length);
  });
});

test('equal questions share one query, and each client gets its own id and letter case', async () => {
  const { script, release } = heldScript();
  const dns = await nameServer([], { script });
  const names = ['slow.example', 'slow.Example', 'slow.EXAMPLE'];
  names.forEach((name, id) => dns.send(queryFor(name, 'A', { id })));
  await dns.ask('quick.example');
  release();
  for (const [id, name] of names.entries())
    expect(await dns.next()).toMatchObject({ id, questions: [{ name }], data: ['192.0.2.1'] });
  expect(dns.asked().toSorted()).toEqual(['quick.example', 'slow.example']);
});

describe('a large answer', () => {
  test.each([
    [400, false, true],
    [600, false, false],
    [400, { udpPayloadSize: 100 }, true],
    [1100, { udpPayloadSize: 1232 }, true],
    [1300, { udpPayloadSize: 1232 }, false],
    [3000, { udpPayloadSize: 4096 }, true],
    [5000, { udpPayloadSize: 65_535 }, false],
  ])('of %i bytes, for EDNS %j, fits a datagram: %s', async (bytes, edns, fits) => {
    const dns = await nameServer([], { script: ({ name }) => ({ answers: [text(name, bytes)] }) });
    const reply = await dns.ask('big.example', 'TXT', { edns });
    expect([reply.flag_tc, reply.answers.length, Boolean(reply.edns)]).toEqual([
      !fits,
      Number(fits),
      Boolean(edns),
    ]);
  });

  test('first loses its additional records, which needs no second query', async () => {
    const script = (question) => ({ ...everyName(question), additionals: [text('more.example', 600)] });
    const dns = await nameServer([], { script });
    expect(await dns.ask('a.example')).toMatchObject({
      flag_tc: false,
      data: ['192.0.2.1'],
      additionals: [],
    });
  });
});

test('only a client that knows the flag is told that data is authentic', async () => {
  const dns = await nameServer([], {
    script: (question) => ({ ...everyName(question), flags: packet.AUTHENTIC_DATA }),
  });
  expect((await dns.ask('a.example', 'A', { edns: {} })).flag_ad).toBe(false);
  expect((await dns.ask('a.example', 'A', { flags: packet.AUTHENTIC_DATA })).flag_ad).toBe(true);
  const signed = await dns.ask('a.example', 'A', { edns: { flags: packet.DNSSEC_OK } });
  expect([signed.flag_ad, signed.edns.flag_do]).toEqual([true, true]);
});

describe('a server that fails', () => {
  test('has its SERVFAIL passed on with its reason, but none of its other options', async () => {
    const options = [
      { code: 10, data: Buffer.alloc(16) },
      { code: 15, data: Buffer.from('\0\x06bogus') },
    ];
    const dns = await nameServer([], {
      script: () => ({ flags: SERVFAIL, additionals: [opt({ options })] }),
    });
    const reply = await dns.ask('a.example', 'A', { edns: {} });
    expect(reply).toMatchObject({
      rcode: 'SERVFAIL',
      extendedError: { code: 6, text: 'bogus' },
      edns: { options: [{}] },
    });
    expect(dns.seen.request).toMatchObject([{ outcome: 'failed' }]);
  });

  test('gives SERVFAIL for a refusal, which a client would take for ours', async () => {
    const dns = await nameServer([], { script: () => REFUSED });
    expect(await dns.ask('a.example', 'A', { edns: {} })).toMatchObject({
      rcode: 'SERVFAIL',
      extendedError: { text: 'name look-up failed: EREFUSED' },
    });
  });

  test.each([
    ['SERVFAIL', SERVFAIL],
    [
      'a referral',
      { recursive: false, authorities: [{ name: 'example', type: 'NS', ttl: 60, data: 'ns.example' }] },
    ],
  ])('with %s is followed by the next', async (_, failure) => {
    const second = await scriptedServer(everyName);
    const dns = await nameServer([`--dns=${second.authority}`], { script: () => failure });
    for (const name of ['a.example', 'b.example']) expect((await dns.ask(name)).data).toEqual(['192.0.2.1']);
    expect(dns.asked()).toEqual(['a.example']);
  });

  test('is asked again without EDNS, if it does not know that', async () => {
    const script = (question) => (dns.upstream.seen.at(-1).edns ? 1 : everyName(question));
    const dns = await nameServer([], { script });
    expect((await dns.ask('a.example')).data).toEqual(['192.0.2.1']);
  });

  test('cannot answer with another id or another question', async () => {
    const forged = (question) => recordsOf(question, ['192.0.2.66']);
    const script = (question) => [
      { ...forged(question), id: dns.upstream.seen[0].id ^ 1 },
      { ...forged(question), questions: [{ ...question, name: 'b.example' }] },
      { ...forged(question), questions: [{ ...question, type: 'UNKNOWN_33' }] },
      everyName(question),
    ];
    const dns = await nameServer([], { script });
    expect((await dns.ask('a.example')).data).toEqual(['192.0.2.1']);
  });
});
