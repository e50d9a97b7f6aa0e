// Safe search on every way in and out. The restricted hosts are on 127.0.0.2, and the sites themselves on 127.0.0.1.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { certificate, echoServer, file, folder, listen, manual, upstream } from '../test/support/servers.js';
import { dial, get, head } from '../test/support/wire.js';
import { helloTo } from '../test/wire/tls-hellos.js';
import { http2Proxy } from './support/http2.js';
import { finish, proxy } from './support/leproxy.js';
import { ANN, BOB, configured, hoursFromNow } from './support/profiles.js';
import { CURL } from './support/run.js';
import { associate, datagram, udpEcho } from './support/udp.js';

const [OPEN, RESTRICTED] = ['127.0.0.1', '127.0.0.2'];
const GOOGLE = 'forcesafesearch.google.com';
const KIDS = 'users = "users"\n[profiles.kids]\nusers = ["bob"]\nsafe-search = true\n';

async function dnsFlag(options?) {
  const own = ['www.google.com', 'mail.google.com', 'www.bing.com'].map((name) => [name, [OPEN]]);
  const { authority } = await dnsServer({ ...Object.fromEntries(own), [GOOGLE]: [RESTRICTED] }, options);
  return `--dns=${authority}`;
}

/** One port on both addresses. It answers with the address that was reached, and the Host. */
async function site() {
  const serve = async (port, host) => {
    const server = http.createServer(({ headers }, response) => response.end(`${host} ${headers.host}`));
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(port, host), 'listening');
    return server.address().port;
  };
  return serve(await serve(0, OPEN), RESTRICTED);
}

const REQUEST = head('GET / HTTP/1.1', 'Host: inner');

async function bodyOf(wire, request = REQUEST) {
  wire.send(request);
  return (await wire.message()).body;
}

test('it holds for the people of a profile on every protocol, and is told everywhere', async () => {
  const port = await site();
  const run = await configured(`allow = ["google.com"]\n${KIDS}`, [await dnsFlag(), '--udp']);
  const google = `www.google.com:${port}`;
  async function reached(authority, login) {
    const wire = await run.dial();
    expect(await wire.connect(authority, login)).toBe(200);
    return (await bodyOf(wire)).split(' ')[0];
  }
  expect(await reached(google, BOB)).toBe(RESTRICTED);
  expect(await reached(`WWW.google.co.uk.:${port}`, BOB)).toBe(RESTRICTED);
  expect(await reached(`mail.google.com:${port}`, BOB)).toBe(OPEN);
  expect(await reached(google, ANN)).toBe(OPEN);

  const socks = await run.dial();
  expect(await socks.socks5('www.google.com', port, ['bob', 'b'])).toBe(0);
  expect(await bodyOf(socks)).toBe(`${RESTRICTED} inner`);

  const kept = await run.dial();
  for (const [login, address] of [
    [ANN, OPEN],
    [BOB, RESTRICTED],
    [ANN, OPEN],
    [BOB, RESTRICTED],
  ])
    expect(await bodyOf(kept, get(google, '/', login))).toBe(`${address} ${google}`);

  const [echo, udp] = [await udpEcho(RESTRICTED), await associate(await run.dial(), ['bob', 'b'])];
  await udp.send('www.google.com', echo.port, 'ping');
  expect((await udp.client.next()).text).toBe(datagram(RESTRICTED, echo.port, 'ping'));

  // Only the site's own name has an address.
  expect(await run.status(`www.bing.com:${port}`, BOB)).toBe(502);
  await run.output(
    /failed to connect to www\.bing\.com:\d+ \(safe search at strict\.bing\.com: unknown host name\)/,
  );
  expect(run.stdout).toContain(
    `connected to ${google} (${RESTRICTED}:${port}) with safe search at ${GOOGLE}\n`,
  );
  expect((await run.data()).recent.at(-1)).toMatchObject({ destination: google, safeSearch: GOOGLE });
  const explained = async (user) =>
    (await run.api('GET', `/api/explain?destination=google.de&user=${user}`)).body;
  expect((await explained('bob')).safeSearch).toEqual({ host: GOOGLE, profile: 'kids' });
  expect(await explained('ann')).not.toHaveProperty('safeSearch');

  const flags = [`--replay=${file('log', run.stdout)}`, '--block=google.co.uk', '--safe-search', '--udp'];
  expect((await finish(['check', ...flags])).stdout).toMatch(/: 1 would change\. 0 line/);
});

test('it holds on a transparent port and in HTTP/2', async () => {
  const server = await manual(RESTRICTED);
  const run = await http2Proxy(['--safe-search', await dnsFlag(), `--transparent=${OPEN}:${server.port}`]);
  (await dial(server.port)).send(helloTo('www.google.com'));
  expect(await (await server.next()).read(1)).toBe('\x16');

  (await run.tunnel(`google.fr:${server.port}`)).send('h2');
  expect(await (await server.next()).read(2)).toBe('h2');
});

test.each(['http', 'socks5', 'socks4'])(
  'a %s upstream is asked for the restricted host, on the route of the name',
  async (kind) => {
    const [port, hop] = [await site(), await upstream(kind)];
    const routes = `[upstreams.far]\nproxy = ["${hop.url}"]\n[[routes]]\nmatch = ["www.youtube.com"]\nvia = "far"`;
    const run = await configured(`safe-search = true\nblock = ["restrict.youtube.com"]\n${routes}`);
    const youtube = `www.youtube.com:${port}`;
    expect(await run.status(youtube)).toBe(200);
    expect(await bodyOf(await run.dial(), get(youtube))).toBe(`${OPEN} ${youtube}`);
    expect(hop.seen).toEqual([`restrict.youtube.com:${port}`, `restrict.youtube.com:${port}`]);
  },
);

test('GET https:// checks the certificate for the name that was asked for', async () => {
  const { cert, key } = certificate(folder(), 'www.google.com');
  const secure = https.createServer(
    { cert: readFileSync(cert), key: readFileSync(key) },
    ({ socket }, response) => response.end(socket.servername),
  );
  const { port } = await listen(secure, RESTRICTED);
  const run = await proxy(['--safe-search', await dnsFlag()], { env: { NODE_EXTRA_CA_CERTS: cert } });
  const request = head(`GET https://www.google.com:${port}/ HTTP/1.1`, `Host: www.google.com:${port}`);
  expect(await bodyOf(await run.dial(), request)).toBe('www.google.com');
});

test('it holds for a command behind run', async () => {
  const google = `www.google.com:${await site()}`;
  const flags = ['--no-isolation', '--safe-search', await dnsFlag(), '--allow=127.0.0.0/8'];
  const { stdout } = await finish(['run', ...flags, '--', ...CURL, `http://${google}/`]);
  expect(stdout).toBe(`${RESTRICTED} ${google}`);
});

test('address rules judge the address that is dialled, also in explain', async () => {
  const flags = ['--safe-search', await dnsFlag(), `--block=${RESTRICTED}`];
  expect(await (await proxy(flags)).status('www.google.com:443')).toBe(403);
  const [blocked, allowed] = await Promise.all([
    finish(['explain', 'www.google.com', ...flags]),
    finish(['explain', 'duckduckgo.com', '--safe-search']),
  ]);
  expect(blocked.stdout).toContain(`${RESTRICTED} is blocked`);
  expect(allowed.stdout).toMatch(/is allowed\n.*\n {2}sent to: {3}safe\.duckduckgo\.com \(safe search\)\n/);
});

test('with --check-sni, a hello may name a search engine only on the way to its restricted host', async () => {
  const [open, restricted] = [await manual(OPEN), await manual(RESTRICTED)];
  const run = await proxy(['--safe-search', '--check-sni', await dnsFlag()]);
  async function passes(server, host, name) {
    const client = await run.dial();
    expect(await client.socks5(host, server.port)).toBe(0);
    const origin = await server.next();
    client.send(helloTo(name));
    const passed = await origin.read(helloTo(name).length).then(
      () => true,
      () => false,
    );
    if (passed) client.send('more');
    return passed && (await origin.read(4)) === 'more';
  }
  expect(await passes(open, OPEN, 'www.google.com')).toBe(false);
  expect(await passes(open, OPEN, 'www.bing.com')).toBe(false);
  expect(await passes(open, 'mail.google.com', 'www.google.com')).toBe(false);
  expect(await passes(open, OPEN, 'mail.google.com')).toBe(true);
  expect(await passes(restricted, RESTRICTED, 'www.google.com')).toBe(true);
  expect(await passes(restricted, GOOGLE, 'www.google.com')).toBe(true);
  expect(await passes(restricted, 'www.google.com', 'www.google.de')).toBe(true);
  await run.output(/blocked by safe search, as its TLS hello names www\.google\.com/);
});

test("when a profile's hours begin, tunnels to the search engines close and others go on", async () => {
  const [echo, flag] = [await echoServer(), await dnsFlag()];
  const run = await configured('', [flag]);
  const [search, mail] = [await run.dial(), await run.dial()];
  expect(await search.connect(`www.google.com:${echo.port}`)).toBe(200);
  expect(await mail.connect(`mail.google.com:${echo.port}`)).toBe(200);
  await run.rewrite(`[profiles.night]\nsafe-search = true\n${hoursFromNow(3)}\n`, 'leproxy.toml');
  await run.output(/www\.google\.com:\d+ \(blocked by safe search of profile night\)/);
  expect(await search.rest()).toBe('');
  mail.send('on');
  expect(await mail.read(2)).toBe('on');
});
