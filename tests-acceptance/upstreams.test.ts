import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import {
  certificate,
  closedPort,
  echoServer,
  file,
  folder,
  manual,
  origin,
  scripted,
  upstream,
} from '../test/support/servers.js';
import { basic, dial, get, head, ok } from '../test/support/wire.js';
import { curl, finish, proxy, start } from './support/leproxy.js';

describe('the forms of --proxy', () => {
  test.each([
    ['', 'http'],
    ['http://', 'http'],
    ['socks5://', 'socks5'],
    ['socks5h://', 'socks5'],
    ['socks4://', 'socks4'],
    ['socks4a://', 'socks4'],
    ['socks://', 'socks5'],
    ['socks://', 'socks4'],
  ])('%shost:port reaches an upstream that speaks %s, and leaves the name to it', async (scheme, kind) => {
    const [hop, echo, dns] = [await upstream(kind), await echoServer(), await dnsServer()];
    const wire = await (await proxy([`--proxy=${scheme}${hop.authority}`, `--dns=${dns.authority}`])).dial();
    expect(await wire.connect(`a.test:${echo.port}`)).toBe(200);
    expect(await wire.end('ping').rest()).toBe('ping');
    expect([hop.seen, dns.seen]).toEqual([[`a.test:${echo.port}`], []]);
  });

  test.each([
    ['', 'http'],
    ['http+unix://', 'http'],
    ['socks5+unix://', 'socks5'],
    ['socks+unix://', 'socks4'],
  ])('%s./path reaches an upstream that speaks %s', async (scheme, kind) => {
    const [cwd, site] = [folder(), await origin()];
    await upstream(kind, join(cwd, 'hop.sock'));
    const { url } = await proxy([`--proxy=${scheme}./hop.sock`], { cwd });
    expect(await curl('--proxytunnel', '--proxy', url, `http://a.test:${site.port}`)).toBe('hello');
  });

  test('a chain runs left to right, and is shown without its passwords', async () => {
    const [a, b, c] = [await upstream('http'), await upstream('socks4'), await upstream('socks5')];
    const site = await origin();
    const run = await proxy([
      `--proxy=ann:secret@${a.authority}`,
      `--proxy=socks4://b.test:${b.port}`,
      `--proxy=${c.url}`,
    ]);
    expect(await curl('--proxy', run.url, `http://a.test:${site.port}`)).toBe('hello');
    expect([a.seen, b.seen, c.seen]).toEqual([[`b.test:${b.port}`], [c.authority], [`a.test:${site.port}`]]);
    await run.output(/connected to/);
    expect(run.stdout).toContain(`Forwarding via: ${a.url} -> socks4://b.test:${b.port} -> ${c.url}\n`);
    expect(site.seen[0].url).toBe('/');
  });

  test.each(['http', 'socks5', 'socks'])('%s:// logs in with a percent-encoded login', async (scheme) => {
    const [far, echo] = [await proxy([], { listen: 'ann:p%40ss%3A%C3%A4@127.0.0.1:0' }), await echoServer()];
    const near = (password) => proxy([`--proxy=${scheme}://ann:${password}@127.0.0.1:${far.port}`]);
    const [right, wrong] = await Promise.all([near('p%40ss%3A%C3%A4'), near('guess')]);
    expect(await right.status(echo.authority)).toBe(200);
    expect(await wrong.status(echo.authority)).toBe(502);
    expect((await wrong.output(/failed to connect.*/))[0]).toContain('refused our login');
    expect(wrong.stdout + wrong.stderr).not.toContain('guess');
  });

  test.each([
    [['socks4://ann:secret@a.test'], /SOCKS4 has no login/],
    [['ftp://ann:secret@a.test'], /scheme/],
    [['ann:secret'], /must read/],
    [['a.test', 'ann:secret@/run/hop.sock'], /first hop/],
  ])('%j is a usage error', async (urls, cause) => {
    const { code, stderr } = await finish(['127.0.0.1:0', ...urls.map((url) => `--proxy=${url}`)]);
    expect([code, stderr]).toEqual([64, expect.stringMatching(cause)]);
    expect(stderr).not.toContain('secret');
  });
});

describe('an https:// upstream', () => {
  async function secureProxy(parent) {
    const { cert, key } = certificate(parent);
    return { cert, ...(await proxy([`--tls-cert=${cert}`, `--tls-key=${key}`])) };
  }

  test('carries tunnels and plain requests, also inside another one, with a CA from NODE_EXTRA_CA_CERTS', async () => {
    const [first, second] = await Promise.all([secureProxy(folder()), secureProxy(folder())]);
    const [site, echo] = [await origin(), await echoServer()];
    const env = {
      NODE_EXTRA_CA_CERTS: file('ca.pem', `${readFileSync(first.cert)}${readFileSync(second.cert)}`),
    };
    const near = await proxy(
      [`--proxy=https://localhost:${first.port}`, `--proxy=https://127.0.0.1:${second.port}`],
      { env },
    );
    expect(await curl('--proxy', near.url, site.url)).toBe('hello');
    const wire = await near.dial();
    expect(await wire.connect(echo.authority)).toBe(200);
    expect(await wire.end('x'.repeat(1 << 20)).rest()).toHaveLength(1 << 20);
  });

  test.each([
    ['is not trusted', 'localhost', false, /self-signed/],
    ['has another name', 'a.test', true, /altnames/],
  ])('is refused if it %s', async (_name, host, trusted, cause) => {
    const [far, dns, target] = [
      await secureProxy(folder()),
      await dnsServer({ 'a.test': ['127.0.0.1'] }),
      await manual(),
    ];
    const env = trusted ? { NODE_EXTRA_CA_CERTS: far.cert } : {};
    const near = await proxy([`--proxy=https://${host}:${far.port}`, `--dns=${dns.authority}`], { env });
    const answer = await (await near.dial()).send(get(target.authority)).message();
    expect([answer.status, answer.body, target.count]).toEqual([502, expect.stringMatching(cause), 0]);
  });
});

/** What CONNECT, SOCKS5 and SOCKS4 clients are told. */
async function outcomes(run, host, port) {
  return Promise.all([
    run.status(`${host}:${port}`),
    (await run.dial()).socks5(host, port),
    (await run.dial()).socks4(host, port),
  ]);
}

describe('outcomes', () => {
  test('of a direct connection', async () => {
    const dns = await dnsServer({}, { manner: (name) => (name === 'silent.test' ? 'silent' : undefined) });
    const flags = ['--block=ads.test', `--dns=${dns.authority}`];
    const [run, hasty] = await Promise.all([proxy(flags), proxy([...flags, '--connect-timeout=100ms'])]);
    expect(await outcomes(run, 'ads.test', 80)).toEqual([403, 2, 0x5b]);
    expect(await outcomes(run, '127.0.0.1', await closedPort())).toEqual([502, 5, 0x5b]);
    expect(await outcomes(run, 'unknown.test', 80)).toEqual([502, 4, 0x5b]);
    expect(await outcomes(hasty, 'silent.test', 80)).toEqual([504, 6, 0x5b]);
  });

  // These two answer with the number of the port that they are asked for.
  const httpByPort = () =>
    scripted(async (wire) => {
      const status = /:(\d+)/.exec((await wire.head()).start)[1];
      wire.end(head(`HTTP/1.1 ${status} X`, 'Proxy-Authenticate: Basic realm="far"'));
    });
  const socks5ByPort = () =>
    scripted(async (wire) => {
      await wire.read(3);
      const { port } = await wire.send('\x05\x00').socks5Message();
      wire.end(`\x05${String.fromCharCode(port)}\0\x01\0\0\0\0\0\0`);
    });

  test.each([
    [
      'http',
      httpByPort,
      {
        403: [403, 2],
        502: [502, 4],
        503: [502, 4],
        504: [504, 6],
        400: [502, 1],
        407: [502, 1],
        500: [502, 1],
      },
    ],
    [
      'socks5',
      socks5ByPort,
      { 1: [502, 1], 2: [403, 2], 3: [502, 3], 4: [502, 4], 5: [502, 5], 6: [504, 6], 7: [502, 1] },
    ],
  ])(
    "what a last %s hop says of the destination is passed on, and an earlier one's refusal is not",
    async (scheme, createHop, table) => {
      const url = `--proxy=${scheme}://${(await createHop()).authority}`;
      const [last, earlier] = await Promise.all([
        proxy([url]),
        proxy([url, `--proxy=b.test:${scheme === 'http' ? 403 : 2}`]),
      ]);
      for (const [answer, expected] of Object.entries(table))
        expect(await outcomes(last, 'a.test', Number(answer)), answer).toEqual([...expected, 0x5b]);
      expect(await outcomes(earlier, 'a.test', 80)).toEqual([502, 1, 0x5b]);
    },
  );

  test.each([
    ['is down', async () => `127.0.0.1:${await closedPort()}`, [502, 1]],
    ['has an unknown name', async () => 'unknown.test', [502, 1]],
    ['has no socket file', async () => './none.sock', [502, 1]],
    [
      'answers nonsense',
      async () => (await scripted((wire) => wire.send('\xff\xfe nonsense\r\n\r\n'))).authority,
      [502, 1],
    ],
    ['is silent', async () => `socks5://${(await manual()).authority}`, [504, 6], '--connect-timeout=200ms'],
  ])(
    'an upstream that %s never leads to a direct connection',
    async (_name, createUrl, expected, ...flags) => {
      const [target, dns] = [await manual(), await dnsServer()];
      const run = await proxy([`--proxy=${await createUrl()}`, `--dns=${dns.authority}`, ...flags]);
      expect(await outcomes(run, '127.0.0.1', target.port)).toEqual([...expected, 0x5b]);
      const { status, body } = await (await run.dial()).send(get(target.authority)).message();
      expect([status, body, target.count]).toEqual([
        expected[0],
        expect.stringMatching(/upstream|timed out/),
        0,
      ]);
    },
  );

  test('a first hop that is the proxy itself fails at once', async () => {
    const config = file('leproxy.toml', '');
    const run = await proxy([`--config=${config}`]);
    file('leproxy.toml', `proxy = ["localhost:${run.port}"]`, join(config, '..'));
    await run.reload();
    expect((await (await run.dial()).send(get('a.test')).message()).body).toMatch(/^502 .*this proxy itself/);
  });

  test('so does one on its own Unix socket', async () => {
    const run = start(['./own.sock', '--proxy=./own.sock']);
    await run.output(/now listening/);
    expect(await (await dial(join(run.cwd, 'own.sock'))).connect('a.test:1')).toBe(502);
    await run.output(/this proxy itself/);
  });
});

describe('a last HTTP hop', () => {
  const logins = ({ lines }) => lines.filter((line) => /^proxy-authorization/i.test(line));

  test.each([
    ['its own login', 'hop:key@', [basic('hop:key')]],
    ['no login', '', []],
  ])(
    "gets plain requests in absolute form and tunnels, with %s and never the client's",
    async (_name, login, expected) => {
      const hop = await manual();
      const wire = await (
        await proxy([`--proxy=${login}${hop.authority}`], { listen: 'ann:own@127.0.0.1:0' })
      ).dial();
      let far;
      for (const path of ['/one?x=1', '/two']) {
        wire.send(get('a.test:81', path, basic('ann:own')));
        const request = await (far ??= await hop.next()).head();
        expect([request.start, logins(request)]).toEqual([`GET http://a.test:81${path} HTTP/1.1`, expected]);
        far.send(ok(path));
        expect((await wire.message()).body).toBe(path);
      }
      wire.send(`${head('CONNECT a.test:25 HTTP/1.1', basic('ann:own'))}early`);
      far = await hop.next();
      expect(logins(await far.head())).toEqual(expected);
      far.send(`${head('HTTP/1.1 200 OK', 'Content-Length: 3')}220 ready`);
      expect([(await wire.head()).status, await wire.read(9), await far.read(5)]).toEqual([
        200,
        '220 ready',
        'early',
      ]);
    },
  );

  test('is reached through a tunnel in the hop before it', async () => {
    const [first, last] = [await upstream('http'), await origin()];
    const { url } = await proxy([`--proxy=${first.url}`, `--proxy=${last.url}`]);
    expect(await curl('--proxy', url, 'http://a.test/x')).toBe('hello');
    expect([first.seen, last.seen[0].url]).toEqual([[last.authority], 'http://a.test/x']);
  });

  test('cannot send its 407 to the client of a plain request', async () => {
    const hop = await origin((_request, response) =>
      response.writeHead(407, { 'Proxy-Authenticate': 'Basic' }).end(),
    );
    const answer = await (await (await proxy([`--proxy=${hop.url}`])).dial()).send(get('a.test')).message();
    expect([answer.status, answer.field('proxy-authenticate')]).toEqual([502, undefined]);
  });
});
