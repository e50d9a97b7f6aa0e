// Transparent ports and forwards. Sites listen on 127.0.0.1, so a transparent port of the same number is on `FRONT`.
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, manual, origin, secureOrigin, upstream } from '../test/support/servers.js';
import { dial, head, knock, ok } from '../test/support/wire.js';
import { helloTo } from '../test/wire/tls-hellos.js';
import { BEHIND_BALANCER, dialAs } from './support/balancer.js';
import { curl, finish, PATIENTLY, proxy } from './support/leproxy.js';
import { configured, hoursFromNow } from './support/profiles.js';

const FRONT = '127.0.0.7';
const get = (host, ...fields) => head('GET /x HTTP/1.1', `Host: ${host}`, ...fields);
const portOf = async (run, name, nth = 1) =>
  Number((await run.output(new RegExp(`${name}.* now listening on tcp://\\S+:(\\d+) `), nth))[1]);
const dialFront = (port) => dial({ host: FRONT, port });

/** Whether it is closed with no byte. A reset may come before the connection is seen to open. */
const isClosedAfter = (port, bytes) =>
  dialFront(port).then(
    async (client) => (await client.send(bytes).rest()) === '',
    ({ code }) => code === 'ECONNRESET',
  );

describe('a transparent port', () => {
  test('carries curl to the real site, over TLS and plain HTTP', async () => {
    const [site, plain] = [await secureOrigin(), await origin('plain')];
    const dns = await dnsServer({ 'a.test': ['127.0.0.1'] });
    const fronts = [site, plain].map(({ port }) => `--transparent=${FRONT}:${port}`);
    const run = await proxy([...fronts, `--dns=${dns.authority}`]);
    const misled = ['--connect-to', `::${FRONT}:`];
    expect(await curl(...misled, '--cacert', site.cert, site.url)).toBe('hello');
    expect(await curl(...misled, `http://a.test:${plain.port}/`)).toBe('plain');
    await run.output(/transparent:\/\/127\.0\.0\.1 connected to a\.test:\d+ \(127\.0\.0\.1:/);
  });

  test('gives an HTTP upstream the port that was reached, and asks it for a tunnel for a WebSocket', async () => {
    const hop = await manual();
    const run = await proxy(['--transparent=127.0.0.1:0', `--proxy=http://${hop.authority}`]);
    const port = await portOf(run, 'transparent');
    const client = (await dial(port)).send(get('a.test:25'));
    const plain = await hop.next();
    expect((await plain.head()).text).toBe(
      head(`GET http://a.test:${port}/x HTTP/1.1`, `Host: a.test:${port}`),
    );
    plain.send(ok('hi'));
    expect((await client.message()).body).toBe('hi');

    const upgrade = get('a.test', 'Upgrade: WebSocket', 'Connection: Upgrade');
    client.send(upgrade);
    const tunnel = await hop.next();
    expect((await tunnel.head()).start).toBe(`CONNECT a.test:${port} HTTP/1.1`);
    expect((await tunnel.send(head('HTTP/1.1 200 OK')).head()).text).toBe(upgrade);
  });

  test('looks up no name for a stranger', async () => {
    const dns = await dnsServer();
    const run = await proxy([
      '--transparent=127.0.0.1:0',
      `--dns=${dns.authority}`,
      '--allow-unprotected',
      ...BEHIND_BALANCER,
    ]);
    const stranger = await dialAs('192.0.2.7', await portOf(run, 'transparent'));
    expect(await stranger.send(get('a.test')).rest()).toBe('');
    await run.output(/transparent:\/\/192\.0\.2\.7 .*this client address is not allowed/);
    expect(dns.seen).toEqual([]);
  });
});

describe('a name that leads back to us', () => {
  test('is blocked when we resolve it, also on a wildcard address and with workers', async () => {
    const { port } = await manual();
    const dns = await dnsServer({ 'self.test': ['127.0.0.9'], 'front.test': [FRONT] });
    const forward = `--forward=${FRONT}:${port}=front.test:${port}`;
    const run = await proxy(['--transparent=:0', forward, `--dns=${dns.authority}`, '--workers=2']);
    const wildcard = await portOf(run, 'transparent');
    expect(await (await dial(wildcard)).send(helloTo('self.test')).rest()).toBe('');
    expect((await (await dial(wildcard)).send(get('self.test')).message()).status).toBe(403);
    expect(await isClosedAfter(port, '')).toBe(true);
    await run.output(/guard on the transparent port\b/, 2);
    await run.output(/guard on the forward port\b/);
    expect(run.stdout).not.toContain('connected to');
  });

  test('ends when an upstream dials us back', async () => {
    const [hop, { port }] = [await upstream('socks5', undefined, FRONT), await manual()];
    const run = await proxy([
      `--transparent=${FRONT}:0`,
      `--forward=${FRONT}:${port}=db.test:${port}`,
      `--proxy=${hop.url}`,
    ]);
    const front = await portOf(run, 'transparent');
    const clients = [
      (await dialFront(front)).send(helloTo('a.test')),
      (await dialFront(front)).send(get('b.test', 'Connection: close')),
      await dialFront(port),
    ];
    const [tls, plain, forwarded] = await Promise.all(clients.map((client) => client.rest()));
    expect([tls, plain.slice(0, 12), forwarded]).toEqual(['', 'HTTP/1.1 502', '']);
    await run.output(/the way to \w+\.test leads back to this proxy/, 3);
    const rounds = (host) => hop.seen.filter((each) => each.startsWith(host)).length;
    expect(['a.', 'b.', 'db.'].map(rounds)).toEqual([8, 128, 128]);
  });
});

describe('a forward', () => {
  test('takes IPv6 on both sides, and is held to --check-sni', async () => {
    const site = await manual('::1');
    const run = await proxy([
      `--forward=[::1]:0=${site.authority}`,
      '--check-sni',
      '--block=b.test',
      '--workers=2',
    ]);
    const port = await portOf(run, 'forward');
    for (const [hello, arrives] of [
      [helloTo('a.test'), helloTo('a.test')],
      [helloTo('b.test'), ''],
    ]) {
      (await dial({ host: '::1', port })).end(hello);
      expect(await (await site.next()).rest()).toBe(arrives);
    }
    await run.output(/forward:\/\/\[::1\] failed .* its TLS hello names b\.test/);
  });

  test('keeps its destination at a reload, which says so', async () => {
    const echo = await echoServer();
    const run = await configured(`forward = "0=${echo.authority}"`);
    await run.rewrite('forward = "0=127.0.0.1:1"');
    await run.output(/forward.*restart|restart.*forward/);
    expect(await (await dial(await portOf(run, 'forward to'))).echo()).toBe('ping');
  });

  test('to itself is a usage error', async () => {
    expect(await finish(['check', '--forward=5432=localhost:5432'])).toMatchObject({
      code: 64,
      stderr: expect.stringContaining('--forward: the one to localhost:5432 leads to itself'),
    });
  });

  test("to its own port reaches the upstream's, which stays closed to the proxy's clients", async () => {
    const [hop, { port }] = [await upstream('socks5'), await echoServer()];
    const own = `${FRONT}:${port}`;
    const run = await proxy([`--forward=${own}=${own}`, `--proxy=${hop.url}`]);
    await portOf(run, 'forward');
    expect(await (await dialFront(port)).echo()).toBe('ping');
    expect([await (await run.dial()).connect(own), hop.seen, run.stderr]).toEqual([403, [own], '']);
  });

  test('to its own port is blocked, with a warning, if its upstream may go direct', async () => {
    const [hop, { port }] = [await upstream('socks5'), await echoServer()];
    const run = await configured(`
      forward = "${FRONT}:${port}=${FRONT}:${port}"
      upstreams = { far.proxy = ["${hop.url}"], either.of = ["far", "direct"] }
      routes = [{ match = ["*"], via = "either" }]`);
    await portOf(run, 'forward');
    expect([await isClosedAfter(port, ''), hop.seen]).toEqual([true, []]);
    await run.output(/guard on the forward port/);
    expect(run.stderr).toContain('leads back to this proxy; give it a route');
  });

  test('that a guard closes to other hosts gets a warning, until it has the allow', async () => {
    const args = [
      'check',
      '--forward=0.0.0.0:1=localhost:5',
      '--forward=[::]:2=[::1]:6',
      '--forward=3=localhost:7',
    ];
    const allowsIn = async (...more) => (await finish([...args, ...more])).stderr.match(/--allow=\S+/g);
    expect(await allowsIn()).toEqual(['--allow=127.0.0.1:5', "--allow='[::1]:6'"]);
    expect(await allowsIn('--allow=127.0.0.1:5', '--allow=[::1]:6')).toBeNull();
  });
});

describe.each([
  ['transparent', (port) => `--transparent=${FRONT}:${port}`],
  ['forward', (port) => `--forward=${FRONT}:${port}=127.0.0.1:${port}`],
])('a tunnel of the protocol %s', (protocol, flag) => {
  const HELLO = helloTo('127.0.0.1');

  async function scene(toml: (port: number) => string, args: string[] = []) {
    const { port } = await echoServer();
    const run = await configured(toml(port), [flag(port), ...args]);
    await portOf(run, protocol);
    async function open() {
      const client = await dialFront(port);
      expect(await client.echo(HELLO)).toBe(HELLO);
      return client;
    }
    const isRefused = () => isClosedAfter(port, HELLO);
    return { run, port, open, isRefused };
  }

  test("takes its port's profile, with its route and limits, over all workers", async () => {
    const hop = await upstream('socks5');
    const { run, port, open, isRefused } = await scene(
      (port) => `
        profiles.tv = { ports = [${port}], client-connections = 1 }
        upstreams.abroad.proxy = ["${hop.url}"]
        routes = [{ match = ["*"], profiles = ["tv"], via = "abroad" }]`,
      ['--workers=2'],
    );
    const client = await open();
    expect([await isRefused(), hop.seen]).toEqual([true, [`127.0.0.1:${port}`]]);
    await run.output(new RegExp(`${protocol}://.* failed .*connection`));

    run.child.kill('SIGTERM');
    await expect.poll(() => knock({ host: FRONT, port }), PATIENTLY).toBe('ECONNREFUSED');
    expect(await client.echo()).toBe('ping');
    client.end();
    expect(await run.exit).toBe(0);
  });

  test('is cut at its quota', async () => {
    const { run, open, isRefused } = await scene(() => 'quota = "10kB/day"');
    const client = (await open()).send('x'.repeat(100_000));
    expect((await client.rest()).length).toBeLessThan(100_000);
    expect(await isRefused()).toBe(true);
    await run.output(/the quota of 10kB\/day is used up/);
  });

  test('is cut when the hours turn', async () => {
    const { run, open } = await scene(() => 'timezone = "UTC"');
    const client = await open();
    await run.rewrite(`timezone = "UTC"\n[profiles.night]\nblock = ["*"]\n${hoursFromNow(2)}`);
    expect(await client.wasReset()).toBe(true);
    await run.output(new RegExp(`${protocol}://.* failed .*night`));
  });
});
