import { describe, expect, test } from 'vitest';
import { echoServer, origin } from '../test/support/servers.js';
import { basic, get, head } from '../test/support/wire.js';
import { BEHIND_BALANCER, dialAs, dialFrom } from './support/balancer.js';
import { curl, finish, proxy } from './support/leproxy.js';

const withLogin = (login = 'ann:secret', args: string[] = []) =>
  proxy(args, { listen: `${login}@127.0.0.1:0` });
const base64 = (text) => Buffer.from(text).toString('base64');
const utf8 = (text) => Buffer.from(text).toString('latin1');

describe('with no login', () => {
  test('all of loopback is served, and credentials that are not needed are accepted', async () => {
    const [run, echo] = [await proxy(), await echoServer()];
    expect(await (await dialFrom('127.9.9.9', run.port)).connect(echo.authority)).toBe(200);
    expect(await run.status(echo.authority, basic('who:ever'))).toBe(200);
    expect(await run.status(echo.authority, 'Proxy-Authorization: Nonsense !')).toBe(200);
    expect(await (await run.dial()).socks5('127.0.0.1', echo.port, ['who', 'ever'])).toBe(0);
  });

  test('another host is refused in every protocol, with a line in the log', async () => {
    const [run, site] = [await proxy(BEHIND_BALANCER), await origin()];
    const stranger = () => dialAs('198.51.100.7', run.port);
    expect((await (await stranger()).send(get(site.authority)).message()).status).toBe(403);
    expect(await (await stranger()).connect(site.authority, basic('ann:secret'))).toBe(403);
    expect(await (await stranger()).socks4('127.0.0.1', site.port)).toBe(0x5b);
    expect(await (await stranger()).socks5('127.0.0.1', site.port)).toBe(2);
    expect(await (await stranger()).socks5('127.0.0.1', site.port, ['ann', 'secret'])).toBe(2);
    await run.output(/:\/\/198\.51\.100\.7 client refused/, 5);
    expect(site.seen).toEqual([]);
  });
});

describe('who is admitted', () => {
  const RANGES = ['--allow-client=198.51.100.0/25', '--allow-client=2001:db8::/32'];
  const CLIENTS = ['198.51.100.127', '2001:db8::1', '::ffff:198.51.100.1', '198.51.100.128', '3fff::1'];

  test.each([
    ['--allow-unprotected', '', ['--allow-unprotected'], [200, 200, 200, 200, 200]],
    ['ranges', '', RANGES, [200, 200, 200, 403, 403]],
    ['ranges and --allow-unprotected', '', [...RANGES, '--allow-unprotected'], [200, 200, 200, 403, 403]],
    ['a login', 'ann:secret@', [], [200, 200, 200, 200, 200]],
    ['ranges and a login', 'ann:secret@', RANGES, [200, 200, 200, 403, 403]],
  ])('with %s', async (_, login, args, expected) => {
    const run = await proxy([...BEHIND_BALANCER, ...args], { listen: `${login}127.0.0.1:0` });
    const { authority } = await echoServer();
    const status = async (client, ...fields) =>
      (await dialAs(client, run.port)).connect(authority, ...fields);
    expect(await Promise.all(CLIENTS.map((client) => status(client, basic('ann:secret'))))).toEqual(expected);
    expect(await run.status(authority, basic('ann:secret'))).toBe(200);
    expect([await status(CLIENTS[0]), await run.status(authority)]).toEqual(login ? [407, 407] : [200, 200]);
  });

  test('a client outside the ranges cannot tell a right password from a wrong one', async () => {
    const run = await withLogin('ann:secret', [...BEHIND_BALANCER, ...RANGES]);
    for (const password of ['secret', 'wrong']) {
      const stranger = () => dialAs('203.0.113.1', run.port);
      expect(await (await stranger()).connect('localhost:1', basic(`ann:${password}`))).toBe(403);
      expect(await (await stranger()).socks5('localhost', 1, ['ann', password])).toBe(2);
    }
  });

  test.each([
    [['ann:secret@127.0.0.1:0', '--allow-unprotected'], /cannot go together with a login/],
    [['127.0.0.1:0', '--allow-client=example.com'], /not an IP address or a range/],
    [['127.0.0.1:0', '--allow-client=198.51.100.0/33'], /not an IP address or a range/],
  ])('%j is a usage error', async (args, cause) => {
    expect(await finish(args)).toMatchObject({ code: 64, stderr: expect.stringMatching(cause) });
  });
});

describe('with a login', () => {
  test('curl logs in over HTTP and SOCKS5, also after a challenge', async () => {
    const [{ port }, site] = [await withLogin(), await origin()];
    for (const [scheme, ...flags] of [
      ['http'],
      ['http', '--proxy-anyauth'],
      ['http', '-p', '--proxy-anyauth'],
      ['socks5'],
    ]) {
      const via = ['--proxy', `${scheme}://127.0.0.1:${port}`, '--proxy-user', 'ann:secret', ...flags];
      expect(await curl(...via, site.url)).toBe('hello');
    }
    expect(site.seen.flatMap(({ headers }) => headers['proxy-authorization'] ?? [])).toEqual([]);
  });

  test('the scheme may have any case, and the login UTF-8 and colons', async () => {
    const [run, echo] = [await withLogin('zo%C3%AB:p%3A%E2%82%AC:%40'), await echoServer()];
    for (const scheme of ['Basic', 'basic', 'BASIC  '])
      expect(await run.status(echo.authority, `proxy-authorization: ${scheme} ${base64('zoë:p:€:@')}`)).toBe(
        200,
      );
    expect(await (await run.dial()).socks5('127.0.0.1', echo.port, [utf8('zoë'), utf8('p:€:@')])).toBe(0);
    expect(await (await run.dial()).socks5('127.0.0.1', echo.port, [utf8('zoë:p'), utf8('€:@')])).toBe(
      'login refused',
    );
  });

  test('anything but the right login gets 407 with a challenge, and may try again on the connection', async () => {
    const [run, echo] = [await withLogin(), await echoServer()];
    const wire = await run.dial();
    for (const fields of [
      [],
      ...['ann:secre', 'ann:secret2', 'Ann:secret', 'ann:', ':secret', 'annsecret'].map((each) => [
        basic(each),
      ]),
      [`Proxy-Authorization: Bearer ${base64('ann:secret')}`],
      [`Authorization: Basic ${base64('ann:secret')}`],
      ['Proxy-Authorization: Basic'],
    ]) {
      const reply = await wire.send(head(`CONNECT ${echo.authority} HTTP/1.1`, ...fields)).message();
      expect([reply.status, reply.field('proxy-authenticate')]).toEqual([
        407,
        expect.stringMatching(/^Basic realm=/),
      ]);
    }
    expect(await wire.connect(echo.authority, basic('ann:secret'))).toBe(200);
    expect(await wire.echo()).toBe('ping');
  });

  test('every request on a connection needs it', async () => {
    const [run, site] = [await withLogin(), await origin()];
    const wire = await run.dial();
    const good = get(site.authority, '/good', basic('ann:secret'));
    wire.send(good + get(site.authority, '/none') + get(site.authority, '/bad', basic('ann:x')) + good);
    for (const status of [200, 407, 407, 200]) expect((await wire.message()).status).toBe(status);
    expect(site.seen.map(({ url }) => url)).toEqual(['/good', '/good']);
  });

  test.each([
    ['a length', (body) => [`Content-Length: ${body.length}`, body]],
    [
      'chunks',
      (body) => ['Transfer-Encoding: chunked', `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`],
    ],
  ])("a refused request's body with %s is never taken for a request", async (_, frame) => {
    const [run, site] = [await withLogin(), await origin()];
    const [framing, body] = frame(get(site.authority, '/hidden', basic('ann:secret')));
    const wire = await run.dial();
    wire.send(head(`POST ${site.url}/ HTTP/1.1`, `Host: ${site.authority}`, framing));
    expect((await wire.message()).status).toBe(407);
    expect((await wire.send(body + get(site.authority, '/next', basic('ann:secret'))).message()).status).toBe(
      200,
    );
    expect(site.seen.map(({ url }) => url)).toEqual(['/next']);
  });

  test('SOCKS4 is refused, and so is SOCKS5 without the password, whatever it sends next', async () => {
    const [run, site] = [await withLogin(), await origin()];
    const request = `\x05\x01\x00\x01\x7f\0\0\x01${String.fromCharCode(site.port >> 8, site.port & 255)}`;
    expect(await (await run.dial()).socks4('127.0.0.1', site.port)).toBe(0x5b);
    expect(await (await run.dial()).end(`\x05\x01\x00${request}`).rest()).toBe('\x05\xff');
    expect(await (await run.dial()).end(`\x05\x02\x00\x02\x01\x03ann\x01x${request}`).rest()).toBe(
      '\x05\x02\x01\x01',
    );
    expect(run.stdout).not.toContain('connected');
  });

  test('a wrong login is logged without its password, and a challenge is not logged', async () => {
    const [run, echo] = [await withLogin(), await echoServer()];
    await run.status(echo.authority);
    await run.status(echo.authority, basic('ann:hunter2'));
    await (await run.dial()).socks5('127.0.0.1', echo.port, ['ann', 'hunter2']);
    await run.output(/ http:\/\/ann@127\.0\.0\.1 login refused/);
    await run.output(/ socks:\/\/ann@127\.0\.0\.1 login refused/);
    expect(run.stdout.match(/refused/g)).toHaveLength(2);
    expect(run.stdout + run.stderr).not.toMatch(/hunter2|secret/);
  });

  test('a guesser is slowed in both protocols, and other addresses and challenges are not', async () => {
    const [run, echo] = [await withLogin('ann:secret', BEHIND_BALANCER), await echoServer()];
    const status = async (client, ...fields) =>
      (await dialAs(client, run.port)).connect(echo.authority, ...fields);
    for (let i = 0; i < 10; i++)
      await (await dialAs('198.51.100.7', run.port)).socks5('127.0.0.1', echo.port, ['ann', `guess ${i}`]);
    const before = performance.now();
    expect(await status('198.51.100.7', basic('ann:one more'))).toBe(407);
    expect(performance.now() - before).toBeGreaterThan(240);

    // Were these slowed, most would wait too long and get 503.
    const challenges = await Promise.all(Array.from({ length: 40 }, () => status('198.51.100.8')));
    expect(new Set(challenges)).toEqual(new Set([407]));
    expect(await status('198.51.100.8', basic('ann:secret'))).toBe(200);
    expect(await status('198.51.100.7', basic('ann:secret'))).toBe(200);
  });
});
