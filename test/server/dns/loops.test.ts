import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import packet from 'dns-packet';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../../src/daemon/load-config.js';
import { Probes } from '../../../src/dns/forwarding/probes.js';
import { readName } from '../../../src/wire/dns/records.js';
import { settingsOf, usageError } from '../../config/support.js';
import { recordsOf, REFUSED, SERVFAIL } from '../../dns/support.js';
import { everyName, heldScript, nameServer } from './support.js';

/** It knows `known.lan`, and asks `target` about the rest, from another address than its own. */
async function mockRouter({ givesUp = false } = {}) {
  const [front, back] = [createSocket('udp4'), createSocket('udp4')];
  onTestFinished(() => [front, back].forEach((socket) => socket.close()));
  await once(front.bind(0, '127.53.0.3'), 'listening');
  await once(back.bind(0, '127.53.0.4'), 'listening');
  const router = { authority: `127.53.0.3:${front.address().port}`, target: 0, seen: [] };
  const waiting = new Map();
  front.on('message', (message, { port, address }) => {
    const { id, questions } = packet.decode(message);
    const [{ name }] = questions;
    const send = (bytes) => front.send(bytes, port, address);
    const reply = (fields) => send(packet.encode({ type: 'response', id, questions, ...fields }));
    const isFirst = router.seen.push(name) === 1;
    if (name === 'known.lan') return reply(recordsOf(questions[0], ['10.0.0.1']));
    waiting.set(id, send);
    // As if it had waited long enough, which saves the test that time.
    const giveUp = () => givesUp && isFirst && setImmediate(reply, { flags: SERVFAIL });
    back.send(message, router.target, '127.0.0.1', giveUp);
  });
  back.on('message', (message) => {
    // As dnsmasq does for a name of which it has only other records.
    if (message.includes('printer')) message[3] &= 0xf0;
    waiting.get(message.readUInt16BE())?.(message);
  });
  return router;
}

const PROBE = expect.stringMatching(/^leproxy-loop-/);

describe('a router that asks us in turn', () => {
  test('is found by one probe, which no rule blocks and no log shows, and is named once', async () => {
    const router = await mockRouter({ givesUp: true });
    const dns = await nameServer();
    router.target = dns.port;
    await dns.reload(['--block=*', '--allow=site.test'], `dns = ["${router.authority}"]`);
    // The second server stands in.
    expect((await dns.ask('a.site.test')).data).toEqual(['192.0.2.1']);
    expect(router.seen).toEqual(['a.site.test', PROBE]);
    expect(dns.warnings).toEqual([
      expect.stringMatching(`loop, as the DNS server ${router.authority} .* --dns`),
    ]);
    expect(new Set(dns.seen.request.map(({ destination }) => destination.host))).toEqual(
      new Set(['a.site.test']),
    );
  });

  test('has the last word on a local name, also before the loop is known', async () => {
    const router = await mockRouter();
    const dns = await nameServer([`--local-dns=lan=${router.authority}`]);
    router.target = dns.port;
    expect(await dns.ask('printer.lan', 'AAAA')).toMatchObject({ rcode: 'NOERROR', answers: [] });
  });

  test('is told that the local names which it does not know do not exist, with no warning', async () => {
    const router = await mockRouter();
    const dns = await nameServer([`--local-dns=lan=${router.authority}`]);
    router.target = dns.port;
    for (const name of ['a.lan', 'b.lan']) expect((await dns.ask(name)).rcode).toBe('NXDOMAIN');
    expect((await (await dns.from('127.53.0.4')).ask('known.lan')).data).toEqual(['10.0.0.1']);
    expect([router.seen, dns.asked(), dns.warnings]).toEqual([
      ['a.lan', PROBE, 'b.lan', 'known.lan'],
      [],
      [],
    ]);
  });
});

test('a server that merely fails is sent a probe only if an equal question came, and gets no warning', async () => {
  const { script, release, firstQuery } = heldScript(() => SERVFAIL);
  const dns = await nameServer([], { script });
  await dns.ask('a.test');
  const replies = [dns.ask('slow.test'), dns.ask('slow.test')];
  await Promise.all([firstQuery, (await dns.from('127.0.0.2')).ask('localhost')]);
  release();
  expect(await Promise.all(replies)).toMatchObject([{ rcode: 'SERVFAIL' }, { rcode: 'SERVFAIL' }]);
  expect([dns.asked(), dns.warnings]).toEqual([['a.test', 'slow.test', PROBE], []]);
});

test("a probe is answered by any process of its sender's, and by no other leproxy", () => {
  const probe = new Probes('ours').under('example');
  const name = readName(Buffer.concat([Buffer.alloc(12), probe.asked.question]), 12);
  const answer = new Probes('ours').answer(name, 'fd00::1');
  expect(probe.sourceIn(answer)).toBe('fd00::1');
  expect(new Probes('ours').under('example').sourceIn(answer)).toBeUndefined();
  expect(new Probes('theirs').answer(name, 'fd00::1')).toBeUndefined();
});

test('one warning, which names no query, says that no server answers', async () => {
  const dns = await nameServer([], { script: () => REFUSED });
  for (const name of ['a.test', 'b.test']) expect((await dns.ask(name)).rcode).toBe('SERVFAIL');
  expect(dns.warnings).toEqual([
    `warning: no DNS server answers (${dns.upstream.authority}: EREFUSED), so devices cannot look names up`,
  ]);
});

test('a server that has answered is called down only when a second name fails', async () => {
  const broken = () => {
    const [{ id, name }] = dns.upstream.seen.slice(-1);
    const questions = [{ name, type: 'A' }];
    return packet
      .encode({ type: 'response', id, flags: packet.RECURSION_AVAILABLE, questions })
      .fill(1, 7, 8);
  };
  const dns = await nameServer([], {
    script: (each) => (each.name === 'a.test' ? everyName(each) : broken()),
  });
  for (const name of ['a.test', 'b.test', 'b.test']) await dns.ask(name);
  expect(dns.warnings).toEqual([]);
  await dns.ask('c.test');
  expect(dns.warnings).toEqual([expect.stringContaining('no DNS server answers')]);
});

test('a server that refuses only some names gets no such warning', async () => {
  const dns = await nameServer([], {
    script: (each) => (each.name === 'b.test' ? REFUSED : everyName(each)),
  });
  for (const name of ['a.test', 'b.test']) await dns.ask(name);
  expect(dns.warnings).toEqual([]);
});

describe('a server that is our own listener', () => {
  const load = async (flags) => loadConfig(await settingsOf(flags.split(' ')), 'start');

  test.each([
    '--serve-dns=127.0.0.1 --dns=127.0.0.1',
    '--serve-dns=127.0.0.1 --dns=0.0.0.0',
    '--serve-dns=:5353 --dns=127.0.0.2 --dns=127.0.0.53:5353',
    '--serve-dns=[::] --dns=[::1]',
    '--serve-dns=[::] --dns=[::ffff:127.0.0.1]',
    '--serve-dns=127.0.0.3:54 --serve-dns=127.0.0.2 --dns=127.0.0.3 --local-dns=lan=127.0.0.2',
  ])('is a usage error: %s', async (flags) => {
    expect(await usageError(load(flags))).toMatch(/^--(local-)?dns: .* is this name server itself/);
  });

  test('fails a reload', async () => {
    const running = await load('--serve-dns=127.0.0.1 --dns=127.0.0.2');
    const settings = await settingsOf(['--serve-dns=127.0.0.1', '--dns=127.0.0.1']);
    const reload = loadConfig(settings, 'offline', { running, rereads: true });
    expect(await usageError(reload)).toContain('is this name server itself');
  });

  test.each([
    '--serve-dns=127.0.0.1 --dns=127.0.0.53',
    '--serve-dns=:53 --dns=127.0.0.1:5335',
    '--serve-dns=:53 --dns=[::1]',
    '--serve-dns=:53 --dns=127.0.0.11',
  ])('is not %s', async (flags) => {
    await expect(load(flags)).resolves.toBeDefined();
  });
});
