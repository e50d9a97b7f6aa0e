import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { certificate, echoServer, file, listen, manual, origin } from '../test/support/servers.js';
import { basic, dial, get, head } from '../test/support/wire.js';
import { BALANCER, BEHIND_BALANCER, dialAs, proxyHeader } from './support/balancer.js';
import { curl, finish, proxy, tool } from './support/leproxy.js';
import { secure, tlsProxy } from './support/tls.js';

const sha256 = (text) => createHash('sha256').update(text, 'latin1').digest('hex');

describe('on the same port', () => {
  test('curl fetches a page over TLS and without it', async () => {
    const [run, site] = [await tlsProxy(), await origin()];
    for (const [scheme, ...flags] of [['https'], ['https', '--proxytunnel'], ['http'], ['socks5']]) {
      const via = ['--proxy', `${scheme}://127.0.0.1:${run.port}`, '--proxy-cacert', run.cert];
      expect(await curl(...via, ...flags, site.url)).toBe('hello');
    }
  });

  test.each(['TLSv1.2', 'TLSv1.3'])('CONNECT, SOCKS4 and SOCKS5 work inside %s', async (maxVersion) => {
    const [run, echo] = [await tlsProxy(), await echoServer()];
    const [http, socks4, socks5] = await Promise.all([1, 2, 3].map(() => run.dialTls({ maxVersion })));
    expect(await http.connect(echo.authority)).toBe(200);
    expect(await socks4.socks4('127.0.0.1', echo.port)).toBe(0x5a);
    expect(await socks5.socks5('127.0.0.1', echo.port)).toBe(0);
    for (const wire of [http, socks4, socks5]) expect(await wire.echo()).toBe('ping');
  });

  test.each(['dialTls', 'dial'])(
    '%s: megabytes right behind the request survive a half-close',
    async (how) => {
      const [run, echo] = [await tlsProxy(), await echoServer()];
      const payload = randomBytes(4 << 20).toString('latin1');
      const wire = (await run[how]()).end(head(`CONNECT ${echo.authority} HTTP/1.1`) + payload);
      expect((await wire.head()).status).toBe(200);
      expect(sha256(await wire.rest())).toBe(sha256(payload));
    },
  );

  test('a client can go on sending after the destination has finished', async () => {
    const [run, site] = [await tlsProxy(), await manual()];
    const wire = await run.dialTls();
    await wire.connect(site.authority);
    const far = (await site.next()).end('done');
    expect(await wire.rest()).toBe('done');
    wire.end('still here');
    expect(await far.rest()).toBe('still here');
  });

  test('the PAC file says HTTPS only when it was fetched over TLS', async () => {
    const { port, cert } = await tlsProxy();
    expect(await curl('--cacert', cert, `https://127.0.0.1:${port}/pac`)).toContain(
      `"HTTPS 127.0.0.1:${port}"`,
    );
    expect(await curl(`http://127.0.0.1:${port}/pac`)).toContain(`"PROXY 127.0.0.1:${port}"`);
  });

  test('a hello in one packet with a PROXY header is recognised', async () => {
    const [run, echo] = [await tlsProxy([...BEHIND_BALANCER, '--allow-unprotected']), await echoServer()];
    const balancer = await listen(
      net.createServer((near) =>
        near.once('data', (hello) => {
          const far = net.connect({ host: '127.0.0.1', port: run.port, localAddress: BALANCER });
          far.on('error', () => {}).write(Buffer.concat([Buffer.from(proxyHeader('198.51.100.7')), hello]));
          near.pipe(far).pipe(near);
        }),
      ),
    );
    expect(await (await secure(await dial(balancer.port), run.cert)).connect(echo.authority)).toBe(200);
    await run.output(/http:\/\/198\.51\.100\.7 connected/);
  });
});

describe('a client that misbehaves', () => {
  test.each([
    ['sends nothing', ''],
    ['stops inside its hello', '\x16\x03\x01\x02\x00\x01'],
  ])('and %s meets the handshake timeout', async (_, bytes) => {
    const run = await tlsProxy(['--handshake-timeout=200ms']);
    expect(await (await run.dial()).send(bytes).rest()).toBe('');
  });

  test('and is silent inside TLS meets the handshake timeout', async () => {
    const run = await tlsProxy(['--handshake-timeout=2s']);
    expect(await (await run.dialTls()).rest()).toBe('');
  });

  test('with a broken hello is closed at once, and others are served', async () => {
    const [run, echo] = [await tlsProxy(['--handshake-timeout=5m']), await echoServer()];
    await (await run.dial()).send('\x16\x03\x01\x00\x05hello').rest();
    await expect(secure(await run.dial(), certificate().cert)).rejects.toThrow(/self.signed/);
    expect(await (await run.dialTls()).connect(echo.authority)).toBe(200);
    expect(run.stderr).toBe('');
  });

  test('with a damaged record in a tunnel has the destination reset', async () => {
    const [run, site] = [await tlsProxy(), await manual()];
    const raw = await run.dial();
    const relay = await listen(net.createServer((near) => near.pipe(raw.socket, { end: false }).pipe(near)));
    await (await secure(await dial(relay.port), run.cert)).connect(site.authority);
    const far = await site.next();
    raw.send(`\x17\x03\x03\x00\x20${'x'.repeat(32)}`);
    expect([await far.rest(), far.error]).toEqual(['', 'ECONNRESET']);
  });

  test('with a reset has it passed on', async () => {
    const [run, site] = [await tlsProxy(), await manual()];
    const raw = await run.dial();
    await (await secure(raw, run.cert)).connect(site.authority);
    const far = await site.next();
    raw.socket.resetAndDestroy();
    expect([await far.rest(), far.error]).toEqual(['', 'ECONNRESET']);
  });

  test('cannot make the proxy repeat the handshake', async () => {
    const { socket } = await (await tlsProxy()).dialTls({ maxVersion: 'TLSv1.2' });
    const outcome = await Promise.race([
      new Promise((resolve) => socket.renegotiate({}, () => resolve('renegotiated'))),
      once(socket, 'error').then(([error]) => error.message),
    ]);
    expect(outcome).toMatch(/no renegotiation/);
  });

  test('by speaking TLS to a port without a certificate is refused at once', async () => {
    const run = await proxy(['--handshake-timeout=5m']);
    await expect(secure(await run.dial(), certificate().cert)).rejects.toThrow();
  });
});

describe('--require-tls', () => {
  const strict = () => tlsProxy(['--require-tls', ...BEHIND_BALANCER], { listen: 'ann:secret@127.0.0.1:0' });

  test('turns away plain clients from other hosts before it asks for a password', async () => {
    const [run, echo] = [await strict(), await echoServer()];
    const stranger = () => dialAs('198.51.100.7', run.port);
    const reply = await (await stranger()).send(get(echo.authority)).message();
    expect([reply.status, reply.field('proxy-authenticate')]).toEqual([403, undefined]);
    expect(reply.body).toContain('TLS is required');
    expect(await (await stranger()).connect(echo.authority, basic('ann:secret'))).toBe(403);
    expect(await (await stranger()).socks5('127.0.0.1', echo.port, ['ann', 'secret'])).toBe('no method');
    expect(await (await stranger()).send('\x05\x02\x00\x02').read(2)).not.toBe('\x05\x02');
    expect(await (await stranger()).socks5('127.0.0.1', echo.port)).toBe(2);
    expect(await (await stranger()).socks4('127.0.0.1', echo.port)).toBe(0x5b);
    await run.output(/198\.51\.100\.7 client refused \(TLS is required\)/);
  });

  test('serves them over TLS, and local clients without it', async () => {
    const [run, echo] = [await strict(), await echoServer()];
    const wire = await secure(await dialAs('198.51.100.7', run.port), run.cert);
    expect(await wire.connect(echo.authority)).toBe(407);
    expect(await wire.connect(echo.authority, basic('ann:secret'))).toBe(200);
    expect(await run.status(echo.authority, basic('ann:secret'))).toBe(200);
  });
});

describe('the certificate', () => {
  test('is reloaded on SIGHUP, unless its key does not match; open tunnels go on', async () => {
    const [run, echo, next] = [await tlsProxy(), await echoServer(), certificate()];
    const old = file('old.pem', readFileSync(run.cert));
    const open = await run.dialTls();
    await open.connect(echo.authority);

    copyFileSync(next.cert, run.cert);
    expect(await run.reload()).toBe(false);
    expect(await (await secure(await run.dial(), old)).connect(echo.authority)).toBe(200);

    copyFileSync(next.key, run.key);
    expect(await run.reload()).toBe(true);
    expect(await (await secure(await run.dial(), next.cert)).connect(echo.authority)).toBe(200);
    expect(await open.echo()).toBe('ping');
  });

  test('may share one file with its key', async () => {
    const { cert, key } = certificate();
    const both = file('both.pem', `${readFileSync(key)}${readFileSync(cert)}`);
    const [run, echo] = [await proxy([`--tls-cert=${both}`, `--tls-key=${both}`]), await echoServer()];
    expect(await (await secure(await run.dial(), cert)).connect(echo.authority)).toBe(200);
  });

  test('is a usage error when it cannot be used', async () => {
    const [{ cert, key }, other] = [certificate(), certificate()];
    const locked = file(
      'locked.pem',
      await tool('openssl', ['pkey', '-in', key, '-aes128', '-passout', 'pass:1234']),
    );
    for (const [args, cause] of [
      [[`--tls-cert=${cert}`, `--tls-key=${other.key}`], /does not match/],
      [[`--tls-cert=${key}`, `--tls-key=${cert}`], /not a certificate/],
      [[`--tls-cert=${cert}`, `--tls-key=${locked}`], /passphrase/],
      [[`--tls-cert=${cert}`], /go together/],
      [['--require-tls'], /needs --tls-cert/],
    ] as const) {
      const { code, stderr } = await finish(['127.0.0.1:0', ...args]);
      expect([code, stderr]).toEqual([64, expect.stringMatching(cause)]);
    }
  });
});

test.each([
  [[], /^TLS .* is accepted/],
  [['--require-tls'], /^TLS .* is required/],
])('with %j the start-up lines say that TLS is on', async (flags, line) => {
  expect(await (await tlsProxy(flags)).output(line)).toBeTruthy();
});
