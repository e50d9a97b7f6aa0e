import { describe, expect, onTestFinished, test } from 'vitest';
import { heldConnector, proxy, scene, tunnel } from '../support/proxy.js';
import { echoServer, origin as webServer } from '../support/servers.js';
import { get, head, ok } from '../support/wire.js';

describe('a head', () => {
  const sized = (at, size) => get(at, '/', `A: ${'a'.repeat(size - get(at, '/', 'A: ').length)}`);

  test.each([
    [65_536, 200],
    [65_537, 431],
  ])('of %i bytes gets %i', async (size, status) => {
    const { client } = await scene();
    expect((await client.send(sized((await webServer()).authority, size)).message()).status).toBe(status);
  });

  test('that is far too large is refused in a way that reaches a client that sends first and reads later', async () => {
    const { client, at } = await scene();
    client.socket.pause();
    await new Promise((resolve) => client.socket.write(sized(at, 16_000_000), resolve));
    client.socket.resume();
    expect((await client.message()).status).toBe(431);
  });
});

describe('the handshake timeout', () => {
  test.each([
    ['nothing', '', /^$/],
    ['half a SOCKS5 handshake', '\x05\x01\0\x05', /^.{2}$/],
    ['half a SOCKS4 request', '\x04\x01', /^$/],
    ['half a head', 'GET http://a.example/ HTTP/1.1\r\n', /^HTTP\/1.1 408 /],
  ])('ends a client that sent %s', async (_, text, answer) => {
    const client = await (await proxy({ handshakeTimeout: 500 })).dial();
    expect(await client.send(text).rest()).toMatch(answer);
  });

  test('is not put off by dripping bytes', async () => {
    const { dial, emptied } = await proxy({ handshakeTimeout: 500 });
    const client = (await dial()).send('GET http://a.example/');
    const dripping = setInterval(() => client.send('a'), 10);
    onTestFinished(() => clearInterval(dripping));
    expect((await client.message()).status).toBe(408);
    await emptied();
  });

  test('spares dials, tunnels and the wait between requests, but not a later head', async () => {
    const connector = heldConnector();
    const { dial } = await proxy({ handshakeTimeout: 500, connector });
    const [echo, web] = [await echoServer(), await webServer()];
    const begin = async (text) => {
      const client = (await dial()).send(text);
      return { client, held: await connector.next() };
    };
    const connect = head(`CONNECT ${echo.authority} HTTP/1.1`);
    const [dialling, open, between] = [
      await begin(connect),
      await begin(connect),
      await begin(get(web.authority)),
    ];
    open.held.proceed();
    between.held.proceed();
    await Promise.all([open.client.head(), between.client.message()]);
    // A younger connection has met the timeout, so the older ones would have.
    await (await dial()).rest();

    dialling.held.proceed();
    expect((await dialling.client.head()).status).toBe(200);
    expect(await open.client.echo()).toBe('ping');
    expect((await between.client.send(get(web.authority)).message()).body).toBe('hello');
    expect((await between.client.send('GET ht').message()).status).toBe(408);
  });
});

describe('the idle timeout', () => {
  test('ends a silent tunnel on both sides, and spares one that moves in one direction', async () => {
    const { client: busy, far: busyFar, dial, origin, at } = await tunnel({ idleTimeout: 500 });
    const ticking = setInterval(() => busyFar.send('.'), 10);
    onTestFinished(() => clearInterval(ticking));
    const silent = await dial();
    await silent.connect(at);
    await Promise.all([silent.rest(), (await origin.next()).rest()]);
    busy.send('still here');
    expect(await busyFar.read(10)).toBe('still here');
  });

  test('ends a client that never sends the body of an accepted upgrade', async () => {
    const { client, origin, at, emptied } = await scene({ idleTimeout: 500 });
    client.send(get(at, '/', 'Connection: Upgrade', 'Upgrade: h2c', 'Content-Length: 1'));
    (await origin.next()).send(head('HTTP/1.1 101 Switching', 'Upgrade: h2c'));
    expect(await client.rest()).toMatch(/^HTTP\/1.1 101 /);
    await emptied();
  });

  test('answers 504 for an origin that says nothing', async () => {
    const { client, at } = await scene({ idleTimeout: 100 });
    expect((await client.send(get(at)).message()).status).toBe(504);
    expect(await client.rest()).toBe('');
  });
});

test('a slow reader that sends a stray byte after the last answer still gets all of it', async () => {
  const { client, dial, seen, server, until } = await scene();
  client.socket.pause();
  client.send(get((await webServer('x'.repeat(500_000))).authority, '/', 'Connection: close'));
  await until(() => seen.transfer.length > 0);
  // A younger connection has lingered for as long as a short answer allows.
  await (await dial()).send('\x01').rest();
  await until(() => server.connectionCount < 2);
  client.send('\r\n').socket.resume();
  expect((await client.message()).body).toHaveLength(500_000);
});

test('beyond the limit of connections new clients are told so, and open ones go on', async () => {
  const { client, far, dial, origin, at, seen, until } = await tunnel({ maxConnections: 1 });
  expect(await (await dial()).connect(at)).toBe(503);
  expect(await (await dial()).socks5('127.0.0.1', origin.port)).toBe(1);
  expect(seen.warning).toEqual([expect.stringContaining('limit of connections')]);
  client.end('bye');
  expect(await far.end().rest()).toBe('bye');
  await until(() => seen.transfer.length > 0);
  expect(await (await dial()).connect(at)).toBe(200);
});

describe('closing the server', () => {
  test('ends idle connections at once, and lets transfers finish', async () => {
    const { client, far, dial, origin, at, server } = await tunnel();
    const idle = await dial();
    await idle.send(get((await webServer()).authority)).message();
    const waiting = (await dial()).send(get(at));
    const answering = await origin.next();
    const closed = server.close(20_000);

    expect(await idle.rest()).toBe('');
    await expect(dial()).rejects.toThrow('ECONNREFUSED');
    answering.send(ok('late'));
    expect(await waiting.rest()).toBe(ok('late', 'Connection: close'));
    waiting.end();
    far.end('last');
    expect(await client.end().rest()).toBe('last');
    await closed;
  });

  test('answers a first request that was read in the same turn', async () => {
    const { client, server } = await scene();
    const request = get((await webServer()).authority);
    const turn = () => new Promise(setImmediate);
    do await turn();
    while (server.connectionCount === 0);
    client.send(request);
    await turn();
    const closed = server.close(20_000);
    expect((await client.message()).status).toBe(200);
    client.end();
    await closed;
  });

  test('does not wait for a handshake or a dial that hangs', async () => {
    const connector = heldConnector();
    const { client, server, dial } = await scene({ connector, handshakeTimeout: 3_600_000 });
    await (await dial()).send('\x05\x01\0').read(2);
    client.end(head('CONNECT a.example:443 HTTP/1.1'));
    await connector.next();
    await server.close(3_600_000);
    expect((await client.message()).body).toContain('shutting down');
  });

  test('resets what is still open when the time is up', async () => {
    const { client, far, server } = await tunnel();
    await server.close(1);
    expect([await client.wasReset(), await far.wasReset()]).toEqual([true, true]);
  });
});
