import { describe, expect, test } from 'vitest';
import { RuleSet } from '../../src/index.js';
import { TRANSPARENT } from '../../src/net/listener.js';
import { MAX_UNANSWERED } from '../../src/server/loop-guard.js';
import { portScene } from '../support/ports.js';
import { BOTH_PATHS } from '../support/proxy.js';
import { basic, head, ok } from '../support/wire.js';
import {
  extension,
  helloMessage,
  helloTo,
  inRecords,
  keyShare,
  realHello,
  serverNames,
} from '../wire/tls-hellos.js';

const scene = (settings?) =>
  portScene(TRANSPARENT, { rules: new RuleSet({ block: ['b.test'] }), ...settings });
const get = (host, path = '/', ...fields) => head(`GET ${path} HTTP/1.1`, `Host: ${host}`, ...fields);
const ENCRYPTED_HELLO = 0xfe0d;

describe.each(BOTH_PATHS)('TLS on the $path', ({ fastPath }) => {
  test.each([
    ['of a real client', () => realHello({ servername: 'a.test' }), 'a.test'],
    [
      'that is large, in many records',
      () => inRecords(helloMessage(keyShare(40_000), serverNames('a.test')), 700),
      'a.test',
    ],
    ['with a name in capitals', () => helloTo('A.Test.'), 'a.test'],
    ['with an address', () => helloTo('127.0.0.9'), '127.0.0.9'],
    [
      'with an outer name',
      () => inRecords(helloMessage(serverNames('outer.test'), extension(ENCRYPTED_HELLO, 'b.test'))),
      'outer.test',
    ],
  ])('a hello %s arrives whole, on the port that was reached', async (_, make, host) => {
    const { dial, origin, dialled, port, seen, emptied } = await scene({ fastPath });
    const [client, hello] = [await dial(), await make()];
    await client.drip(hello.slice(0, 12));
    client.end(`${hello.slice(12)}more`);
    const far = await origin.next();
    expect(await far.rest()).toBe(`${hello}more`);
    far.end('answer');
    expect(await client.rest()).toBe('answer');
    await emptied();
    expect(dialled).toEqual([`${host}:${port}`]);
    expect(seen.request).toMatchObject([{ protocol: 'transparent', outcome: 'ok', listener: port }]);
    expect(seen.transfer).toMatchObject([{ bytesUp: hello.length + 4, bytesDown: 6 }]);
  });

  test.each([
    ['a blocked name', 'www.b.test', 'blocked by b.test'],
    ['our own address', '127.0.0.1', 'blocked by the guard on the transparent port'],
    ['localhost', 'localhost', 'blocked by the guard on the transparent port'],
  ])('a hello with %s is reset', async (_, name, message) => {
    const { dial, dialled, seen, emptied } = await scene({ fastPath });
    expect(await (await dial()).send(helloTo(name)).wasReset()).toBe(true);
    await emptied();
    expect([dialled, seen.request]).toMatchObject([[], [{ outcome: 'blocked', error: { message } }]]);
  });
});

test.each([
  ['a hello with no name', inRecords(helloMessage()), 'the TLS hello names no server'],
  [
    'a hello with two names',
    inRecords(helloMessage(serverNames('a.test', 'b.test'))),
    'the TLS hello is malformed',
  ],
  ['a hello with a bad name', helloTo('a/b'), '"a/b" is not a valid host'],
  ['half a hello', helloTo('a.test').slice(0, 30), 'the client sent no whole TLS hello or HTTP request'],
  ['half a request', 'GET / HTTP/1.1\r\n', 'the client sent no whole TLS hello or HTTP request'],
  ['silence', '', 'the client sent nothing'],
  ['SOCKS', '\x05\x01\x00', 'the client speaks neither TLS nor HTTP'],
  ['SSH', 'SSH-2.0-OpenSSH_9.2\r\n', 'the client speaks neither TLS nor HTTP'],
  ['no Host', head('GET / HTTP/1.0'), 'the request has no Host'],
  ['two Hosts', get('a.test', '/', 'Host: b.test'), /host/i],
  ['CONNECT', head('CONNECT a.test:443 HTTP/1.1', 'Host: a.test'), 'this port takes no CONNECT'],
  ['a URL of another host', get('a.test', 'http://c.test/'), 'the request target is not the site in Host'],
  ['an https URL', get('a.test', 'https://a.test/'), 'the request target is not the site in Host'],
])('%s is closed with no answer, and reported', async (_, bytes, reason) => {
  const waits = /sent no/.test(String(reason));
  const { dial, dialled, seen, until } = await scene(waits ? { handshakeTimeout: 300 } : {});
  expect(await (await dial()).send(bytes).rest()).toBe('');
  await until(() => seen.refused.length > 0);
  expect(seen.refused).toMatchObject([
    { protocol: 'transparent', kind: 'invalid', reason: expect.stringMatching(reason) },
  ]);
  expect(dialled).toEqual([]);
});

describe('plain HTTP', () => {
  test('each request on a connection is decided by its own Host', async () => {
    const { dial, origin, dialled, port, seen } = await scene();
    const client = (await dial()).send(
      get('a.test') + get('b.test') + get('c.test:25') + get('a.test', '/again'),
    );
    const first = await origin.next();
    await first.head();
    first.send(ok('a'));
    expect((await client.message()).body).toBe('a');
    expect((await client.message()).status).toBe(403);
    const second = await origin.next();
    expect((await second.head()).field('host')).toBe('c.test:25');
    second.send(ok('c'));
    expect((await client.message()).body).toBe('c');
    expect((await first.head()).start).toBe('GET /again HTTP/1.1');
    expect(dialled).toEqual([`a.test:${port}`, `c.test:${port}`]);
    expect(seen.request.map(({ protocol, outcome }) => `${protocol} ${outcome}`)).toEqual([
      'transparent ok',
      'transparent blocked',
      'transparent ok',
    ]);
  });

  test.each([
    get('A.test', '/pac', 'X-Odd: 1', 'Authorization: Basic YTpi'),
    head('OPTIONS * HTTP/1.1', 'Host: a.test', 'Max-Forwards: 0'),
    `${head('POST /?q HTTP/1.1', 'Content-Length: 2', 'Host: a.test')}hi`,
  ])('%j reaches the site as it was sent', async (request) => {
    const { dial, origin } = await scene();
    (await dial()).send(request);
    expect(await (await origin.next()).read(request.length)).toBe(request);
  });

  test('a URL of the same host changes no port, and a proxy login goes nowhere', async () => {
    const { dial, origin, dialled, port } = await scene();
    (await dial()).send(get('a.test', 'http://a.test:25/x', basic('ann:a')));
    expect((await (await origin.next()).head()).text).toBe(get('a.test', '/x'));
    expect(dialled).toEqual([`a.test:${port}`]);
  });

  test.each([
    head('CONNECT a.test:443 HTTP/1.1', 'Host: a.test'),
    get('a.test', 'http://c.test/'),
    head('GET /pac HTTP/1.1'),
  ])('%j is refused as a later request too', async (request) => {
    const { dial, dialled, seen } = await scene();
    const client = (await dial()).send(get('b.test') + request);
    expect([(await client.message()).status, (await client.message()).status]).toEqual([403, 400]);
    expect([await client.rest(), dialled, seen.refused]).toMatchObject([
      '',
      [],
      [{ protocol: 'transparent' }],
    ]);
  });

  test('an upgrade becomes a tunnel', async () => {
    const { dial, origin } = await scene();
    const upgrade = ['Upgrade: websocket', 'Connection: Upgrade'];
    const client = (await dial()).send(get('a.test', '/', ...upgrade));
    const far = await origin.next();
    expect((await far.head()).lines).toEqual(['Host: a.test', ...upgrade]);
    far.send(`${head('HTTP/1.1 101 Switching Protocols', ...upgrade)}down`);
    expect([(await client.head()).status, await client.read(4)]).toEqual([101, 'down']);
    client.send('up');
    expect(await far.read(2)).toBe('up');
  });

  test('a client that a reload has shut out is not asked for a login', async () => {
    const { dial, server, dialled } = await scene();
    const client = (await dial()).send(get('b.test'));
    await client.message();
    server.settings = { ...server.settings, authenticate: () => true };
    const answer = await client.send(get('a.test', '/', basic('ann:a'))).message();
    expect([answer.status, answer.body, dialled]).toEqual([403, expect.stringMatching('--trust-client'), []]);
  });
});

test('a burst of equal connections is not taken for a loop', async () => {
  const { dial, origin, seen } = await scene();
  const count = MAX_UNANSWERED.hello + 4;
  const clients = await Promise.all(Array.from({ length: count }, dial));
  for (const client of clients) client.send(helloTo('a.test'));
  const early = await Promise.all(Array.from({ length: MAX_UNANSWERED.hello }, origin.next));
  for (const far of early) far.send('x');
  for (let late = early.length; late < count; late++) (await origin.next()).send('x');
  expect(await Promise.all(clients.map((client) => client.read(1)))).toEqual(Array(count).fill('x'));
  expect(seen.refused).toEqual([]);
});
