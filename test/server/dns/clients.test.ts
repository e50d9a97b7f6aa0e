import { once } from 'node:events';
import packet from 'dns-packet';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NAME_SERVER, portOf, PROXY } from '../../../src/net/listener.js';
import { ListenerTable } from '../../../src/net/listener-table.js';
import { RateLimit } from '../../../src/server/dns/rate-limit.js';
import { CLIENT_RATE, MAX_WAITING } from '../../../src/server/dns/responder.js';
import { serveDatagrams } from '../../../src/server/dns/udp.js';
import { Server } from '../../../src/server/server.js';
import { localSlots } from '../../../src/server/settings.js';
import { stopClock } from '../../dns/support.js';
import { everyName, framed, heldScript, nameServer, nextFrame, opt, queryFor, udpClient } from './support.js';

describe('a client', () => {
  test.each([
    ['on loopback', true, []],
    ['on another host', false, []],
    ['on another host', false, ['--allow-unprotected']],
    ['on another host', false, ['--allow-client=192.0.2.0/24']],
    ['on another host', true, ['--allow-client=127.0.0.1']],
    ['on another host', true, ['--trust-client=127.0.0.1']],
    ['on another host', false, ['ann:secret@:0', '--allow-client=127.0.0.1']],
    ['on another host', true, ['ann:secret@:0', '--trust-client=127.0.0.1']],
    ['on loopback', false, ['ann:secret@:0']],
  ])('%s is answered: %s, with %j', async (where, isAnswered, args) => {
    const dns = await nameServer(args, { remote: where !== 'on loopback' });
    const query = queryFor('site.example', 'A', { edns: {} });
    for (const reply of [
      await dns.exchange(query),
      await nextFrame((await dns.dial()).send(framed(query))),
    ]) {
      expect([reply.rcode, reply.flag_ra]).toEqual([isAnswered ? 'NOERROR' : 'REFUSED', isAnswered]);
      expect(reply.bytes.length <= query.length).toBe(!isAnswered);
    }
    expect([dns.asked().length, dns.seen.refused.length]).toEqual(isAnswered ? [1, 0] : [0, 2]);
  });

  test('that a reload shuts out loses its connection with its next query', async () => {
    const dns = await nameServer(['--allow-client=127.0.0.1'], { remote: true });
    const [wire, query] = [await dns.dial(), framed(queryFor('site.example'))];
    expect((await nextFrame(wire.send(query))).rcode).toBe('NOERROR');
    await dns.reload([]);
    expect((await nextFrame(wire.send(query + query))).rcode).toBe('REFUSED');
    expect(await wire.rest()).toBe('');
  });

  test('beyond its rate gets no reply, while others do', async () => {
    const advance = stopClock();
    const dns = await nameServer(['--allow-client=127.0.0.0/8', '--block=*'], { remote: true });
    const flood = (await dns.dial()).send(framed(queryFor('a.example')).repeat(CLIENT_RATE.burst + 1));
    await flood.rest();
    expect(dns.seen.request).toHaveLength(CLIENT_RATE.burst);
    dns.send(queryFor('dropped.example'));
    expect((await (await dns.from('127.0.0.2')).ask('a.example')).rcode).toBe('NOERROR');
    advance(1);
    expect((await dns.ask('later.example')).questions[0].name).toBe('later.example');
    expect(dns.seen.refused).toMatchObject([{ kind: 'busy' }, { kind: 'busy' }]);
  });

  test('can have only so many queries waiting, and holds up no other', async () => {
    const { script, release } = heldScript();
    const dns = await nameServer(['--block=ads.example'], { script });
    for (let sent = 0; sent < MAX_WAITING.ofOneClient; sent += 64) {
      for (let n = 0; n < 64; n++) dns.send(queryFor('slow.example'));
      await dns.ask('ads.example');
    }
    expect((await dns.ask('site.example')).rcode).toBe('SERVFAIL');
    expect((await (await dns.from('127.0.0.2')).ask('site.example')).rcode).toBe('NOERROR');
    release();
    await dns.next();
    expect((await nextFrame((await dns.dial()).send(framed(queryFor('other.example'))))).rcode).toBe(
      'NOERROR',
    );
  });
});

test('a table of rates that is full neither shuts a new client out nor frees one that floods', () => {
  const limit = new RateLimit({ perSecond: 1, burst: 2 });
  expect([0, 0, 0].map(() => limit.take('flood', 0))).toEqual([true, true, false]);
  for (let n = 0; n < 30_000; n++) if (!limit.take(`client ${n}`, 0)) expect.unreachable();
  expect([limit.take('flood', 0), limit.take('flood', 1000)]).toEqual([false, true]);
});

describe('an odd message', () => {
  const good = queryFor('site.example');
  const withHeader = (...bytes) => Buffer.concat([good.subarray(0, 12), Buffer.from(bytes)]);

  test('gets no reply if it is junk or an answer', async () => {
    const dns = await nameServer();
    const answer = packet.encode({ type: 'response', questions: [{ name: 'site.example', type: 'A' }] });
    const cutShort = Array.from({ length: good.length }, (_, length) => good.subarray(0, length));
    const pointing = [withHeader(0xc0, 12, 0, 1, 0, 1), withHeader(1, 97, 0xc0, 4, 0, 1, 0, 1)];
    const tooLong = queryFor(Array(5).fill('a'.repeat(60)).join('.'));
    const others = [Buffer.alloc(12), Buffer.alloc(40, 0x7f), Buffer.from('GET / HTTP/1.1\r\n\r\n')];
    for (const junk of [answer, tooLong, ...cutShort, ...pointing, ...others]) dns.send(junk);
    expect((await dns.ask('last.example')).questions[0].name).toBe('last.example');
    expect([dns.asked(), dns.seen.warning]).toEqual([['last.example'], []]);
  });

  test.each([
    ['an update', 'NOTIMP', queryFor('example', 'SOA', { flags: 5 << 11 })],
    ['a zone transfer', 'NOTIMP', queryFor('example', 'AXFR')],
    [
      'two questions',
      'FORMERR',
      queryFor('', 'A', { questions: ['a', 'b'].map((name) => ({ name, type: 'A' })) }),
    ],
    ['two OPT records', 'FORMERR', queryFor('a.example', 'A', { additionals: [opt(), opt()] })],
  ])('with %s gets %s', async (_, rcode, query) => {
    const dns = await nameServer();
    expect([(await dns.exchange(query)).rcode, dns.asked()]).toEqual([rcode, []]);
  });

  test('of a later EDNS gets BADVERS, with the version that we speak', async () => {
    const reply = await (await nameServer()).ask('a.example', 'A', { edns: { ednsVersion: 1 } });
    expect(reply).toMatchObject({
      rcode: 'NOERROR',
      answers: [],
      edns: { extendedRcode: 1, ednsVersion: 0 },
    });
  });

  test.each(['.', '192.0.2.1', '_ldap._tcp.example', `${`${'a'.repeat(63)}.`.repeat(3)}${'b'.repeat(61)}`])(
    'for the name %s is passed on',
    async (name) => {
      const dns = await nameServer(['--block=192.0.2.1', '--block=ads.*']);
      expect([(await dns.ask(name, 'NS')).rcode, dns.asked()]).toEqual(['NOERROR', [name]]);
    },
  );
});

describe('over TCP', () => {
  const query = (name, id = 0) => framed(queryFor(name, 'A', { id }));

  test('a slow query holds up none behind it, and a client that has ended its half gets all answers', async () => {
    const { script, release } = heldScript();
    const dns = await nameServer([], { script });
    const wire = (await dns.dial()).end(query('slow.example', 1) + query('quick.example', 2));
    expect((await nextFrame(wire)).id).toBe(2);
    release();
    expect([(await nextFrame(wire)).id, await wire.rest()]).toEqual([1, '']);
  });

  test('queries may come a byte at a time, or by the hundred', async () => {
    const wire = await (await nameServer()).dial();
    expect((await nextFrame(await wire.drip(query('a.example')))).data).toEqual(['192.0.2.1']);
    const ids = Array.from({ length: 200 }, (_, id) => id);
    wire.send(ids.map((id) => query(`n${id}.example`, id)).join(''));
    const answered = [];
    while (answered.length < ids.length) answered.push((await nextFrame(wire)).id);
    expect(answered.sort((a, b) => a - b)).toEqual(ids);
  });

  test('an answer of nearly 64 KiB is whole', async () => {
    const data = Buffer.alloc(65_000, 7);
    const dns = await nameServer([], {
      script: (question) => ({ answers: [{ ...question, ttl: 60, data }] }),
    });
    const wire = (await dns.dial()).send(framed(queryFor('a.example', 'UNKNOWN_999')));
    expect((await nextFrame(wire)).data[0].equals(data)).toBe(true);
  });

  test('junk ends the connection behind the answers that are due', async () => {
    const wire = (await (await nameServer()).dial()).send(
      `${query('a.example')}\0\x03abc${query('b.example')}`,
    );
    expect([(await nextFrame(wire)).questions[0].name, await wire.rest()]).toEqual(['a.example', '']);
  });

  test('silence, or half a query, ends it after the time for a handshake', async () => {
    const dns = await nameServer(['--handshake-timeout=200ms', '--block=*']);
    const [silent, partial] = [await dns.dial(), (await dns.dial()).send(`${query('a.example')}\0`)];
    await nextFrame(partial);
    expect([await silent.rest(), await partial.rest()]).toEqual(['', '']);
  });

  test('beyond the limit of connections, a client gets one answer', async () => {
    const dns = await nameServer([], { slots: 0, script: everyName });
    const wire = (await dns.dial()).send(query('a.example') + query('b.example'));
    expect([(await nextFrame(wire)).rcode, await wire.rest()]).toEqual(['NOERROR', '']);
  });

  test('a shutdown waits for an answer that is due, and for no idle client', async () => {
    const { script, release, firstQuery } = heldScript();
    const dns = await nameServer([], { script });
    const idle = (await dns.dial()).send(query('a.example'));
    await nextFrame(idle);
    const busy = (await dns.dial()).send(query('slow.example'));
    await firstQuery;
    const closed = dns.server.close(20_000);
    expect(await idle.rest()).toBe('');
    release();
    expect([(await nextFrame(busy)).data, await busy.rest()]).toEqual([['192.0.2.1'], '']);
    busy.end();
    await closed;
  });
});

test('a query that comes before the TCP port is open has its listener too', async () => {
  const { server: first } = await nameServer(['--block=ads.example']);
  const server = new Server(first.settings, new ListenerTable(), localSlots(1));
  onTestFinished(() => server.close(0));
  const endpoint = { host: '127.0.0.1', port: 0 };
  await server.listen({ ...PROXY, endpoint });
  const port = portOf(
    await server.listenForDatagrams({ ...NAME_SERVER, transport: 'udp', endpoint }, serveDatagrams),
  );
  const reported = once(server.events, 'request');
  await (await udpClient(port)).ask('ads.example');
  expect(await reported).toMatchObject([{ protocol: 'dns', listener: port }]);
});
