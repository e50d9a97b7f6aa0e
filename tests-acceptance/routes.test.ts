import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import {
  closedPort,
  echoServer,
  file,
  folder,
  manual,
  origin,
  scripted,
  upstream,
} from '../test/support/servers.js';
import { basic, get, head } from '../test/support/wire.js';
import { curl, finish, proxy } from './support/leproxy.js';

const table = (title, keys) =>
  [title, ...Object.entries(keys).map(([key, value]) => `${key} = ${JSON.stringify(value)}`)].join('\n');

/** The flag for a config file. Each route is its upstream and then its patterns. */
function config(upstreams, routes, parent?) {
  const tables = [
    ...Object.entries(upstreams).map(([name, keys]) => table(`[upstreams.${name}]`, keys)),
    ...routes.map(([via, ...match]) => table('[[routes]]', { match, via })),
  ];
  return `--config=${file('leproxy.toml', tables.join('\n'), parent)}`;
}

/** Sends everything through a pool of these upstreams. */
function pool(pick, urls) {
  const members = Object.fromEntries(urls.map((url, i) => [`m${i}`, { proxy: [url] }]));
  return config({ ...members, pool: { pick, of: Object.keys(members) } }, [['pool', '*']]);
}

describe('routes', () => {
  test('blocks come first, then the first route, then --proxy; none of it resolves a name', async () => {
    const [tor, rest, echo] = [await upstream('socks5'), await upstream('socks4'), await echoServer()];
    const dns = await dnsServer({ 'a.test': ['127.0.0.1'] });
    const routes = [
      ['tor', '*.onion'],
      ['reject', 'x.onion', 'no.test'],
      ['direct', '127.0.0.0/8'],
    ];
    const flags = [config({ tor: { proxy: [tor.url] } }, routes), `--proxy=${rest.url}`, '--block=ads.onion'];
    const run = await proxy([...flags, `--dns=${dns.authority}`]);
    const expected = {
      'ads.onion': 403,
      'x.onion': 200,
      'www.no.test': 403,
      '127.0.0.1': 200,
      'a.test': 200,
    };
    for (const [host, status] of Object.entries(expected))
      expect(await run.status(`${host}:${echo.port}`), host).toBe(status);
    expect([tor.seen, rest.seen, dns.seen]).toEqual([[`x.onion:${echo.port}`], [`a.test:${echo.port}`], []]);
    expect(await (await run.dial()).socks5('no.test', 80)).toBe(2);
    await run.output(/no\.test:80 \(blocked by/);

    const { code, stdout } = await finish(['explain', 'x.onion', '--json', ...flags]);
    expect([code, JSON.parse(stdout).route]).toEqual([
      0,
      { via: 'tor', match: '*.onion', description: tor.url },
    ]);
    expect((await finish(['explain', 'no.test', ...flags])).code).toBe(1);
  });

  test('each plain request on a connection takes its own route', async () => {
    const [office, site] = [await origin('by office'), await origin('direct')];
    const routes = [
      ['office', 'a.test'],
      ['reject', 'b.test'],
    ];
    const wire = await (await proxy([config({ office: { proxy: [office.url] } }, routes)])).dial();
    wire.send(get('a.test') + get(site.authority) + get('b.test'));
    expect([(await wire.message()).body, (await wire.message()).body, (await wire.message()).status]).toEqual(
      ['by office', 'direct', 403],
    );
    expect([office.seen[0].url, site.seen[0].url]).toEqual(['http://a.test/', '/']);
  });

  test('a socket path is relative to the config file, and a reload changes the routes', async () => {
    const [parent, echo] = [folder(), await echoServer()];
    await upstream('socks5', join(parent, 'hop.sock'));
    const run = await proxy([
      config({ hop: { proxy: ['socks5+unix://./hop.sock'] } }, [['hop', '*']], parent),
    ]);
    const wire = await run.dial();
    expect(await wire.connect(echo.authority)).toBe(200);
    config({}, [['reject', '*']], parent);
    await run.reload();
    expect([await run.status(echo.authority), await wire.echo()]).toEqual([403, 'ping']);
  });

  test("an upstream's timeout replaces --connect-timeout, whether longer or shorter", async () => {
    const [slow, silent] = [await manual(), await manual()];
    const upstreams = {
      long: { proxy: [slow.authority], timeout: '5m' },
      short: { proxy: [silent.authority], timeout: '50ms' },
    };
    const routes = [
      ['long', 'long.test'],
      ['short', 'short.test'],
    ];
    const run = await proxy([
      config(upstreams, routes),
      '--connect-timeout=200ms',
      `--proxy=${silent.authority}`,
    ]);
    const patient = run.status('long.test:1');
    const far = await slow.next();
    expect([await run.status('short.test:1'), await run.status('other.test:1')]).toEqual([504, 504]);
    await run.output(/short\.test:1 \(timed out after 50ms/);
    far.send(head('HTTP/1.1 200 OK'));
    expect(await patient).toBe(200);
  });

  test('tries repeats a failure, but not a block', async () => {
    const answers = [500, 502, 200, 403, 200];
    const hop = await scripted(async (wire) => {
      await wire.head();
      wire.send(head(`HTTP/1.1 ${answers.shift()} X`));
    });
    const run = await proxy([
      config({ hop: { proxy: [hop.authority], tries: 3, delay: '1ms' } }, [['hop', '*']]),
    ]);
    expect([await run.status('a.test:1'), await run.status('a.test:1'), answers]).toEqual([200, 403, [200]]);
  });

  test('a delay gives the others in a race a head start', async () => {
    const [late, echo] = [await manual(), await echoServer()];
    const upstreams = {
      late: { proxy: [late.authority], delay: '20s' },
      any: { pick: 'race', of: ['late', 'direct'] },
    };
    const run = await proxy([config(upstreams, [['any', '*']])]);
    expect([await run.status(echo.authority), late.count]).toEqual([200, 0]);
  });
});

describe('pools', () => {
  test.each(['failover', 'random', 'round-robin', 'race'])(
    '%s gets past a dead member, and sends plain requests in absolute form',
    async (pick) => {
      const live = await origin();
      const { url } = await proxy([
        pool(pick, [`127.0.0.1:${await closedPort()}`, `hop:key@${live.authority}`]),
      ]);
      expect(await curl('--proxy', url, 'http://a.test/', 'http://b.test/')).toBe('hellohello');
      expect(live.seen.map((request) => request.url)).toEqual(['http://a.test/', 'http://b.test/']);
      expect(`Proxy-Authorization: ${live.seen[0].headers['proxy-authorization']}`).toBe(basic('hop:key'));
    },
  );

  test('a silent member leaves time for the next, and is then tried last', async () => {
    const [silent, live, echo] = [await manual(), await upstream('socks5'), await echoServer()];
    const run = await proxy([pool('failover', [silent.authority, live.url]), '--connect-timeout=3s']);
    expect([await run.status(echo.authority), await run.status(echo.authority), silent.count]).toEqual([
      200, 200, 1,
    ]);
    expect(await (await silent.next()).rest()).toMatch(/^CONNECT/);
  });

  test.each([
    ['refuses our login', (_request, response) => response.writeHead(407).end()],
    ['closes', ({ socket }) => socket.destroy()],
  ])('a plain request moves on from a member that %s, which is then tried last', async (_name, manner) => {
    const [faulty, live] = [await origin(manner), await origin()];
    const { url } = await proxy([pool('failover', [faulty.url, live.url])]);
    expect(await curl('--proxy', url, 'http://a.test/', 'http://b.test/')).toBe('hellohello');
    expect(faulty.seen).toHaveLength(1);
  });

  test('a plain request moves on from a frozen member, and with no other gets 504', async () => {
    const [frozen, live] = [await manual(), await origin()];
    const [pooled, alone] = await Promise.all([
      proxy([pool('failover', [frozen.authority, live.url]), '--connect-timeout=3s']),
      proxy([`--proxy=${frozen.authority}`, '--connect-timeout=1s']),
    ]);
    expect(await curl('--proxy', pooled.url, 'http://a.test/', 'http://b.test/')).toBe('hellohello');
    expect(frozen.count).toBe(2);
    await expect(curl('--proxy', alone.url, 'http://a.test/')).rejects.toThrow('504');
  });

  test('a long poll through an upstream that works outlasts the connect timeout', async () => {
    const hop = await manual();
    const run = await proxy([`--proxy=${hop.authority}`, '--connect-timeout=2s']);
    const client = (await run.dial()).send(get('a.test'));
    const [polled, probed] = [await hop.next(), await hop.next()];
    expect((await probed.head()).start).toBe('OPTIONS * HTTP/1.1');
    probed.end('HTTP/1.1 400 Bad Request\r\n\r\n');
    // A younger dial has met the timeout, so the poll would have.
    expect(await run.status('b.test:443')).toBe(504);
    polled.send('HTTP/1.1 204 No Content\r\n\r\n');
    expect((await client.head()).status).toBe(204);
  });

  test('a POST that a member may have passed on is not sent again', async () => {
    const [faulty, live] = [await origin(({ socket }) => socket.destroy()), await origin()];
    const { url } = await proxy([pool('failover', [faulty.url, live.url])]);
    await expect(curl('--proxy', url, '--data', 'x', 'http://a.test/')).rejects.toThrow('502');
    expect(live.seen).toEqual([]);
  });

  test('when all fail, the answer names each cause and nothing goes direct', async () => {
    const [target, dead] = [await manual(), await closedPort()];
    const run = await proxy([pool('failover', [`127.0.0.1:${dead}`, '/nonexistent/hop.sock'])]);
    const { status, body } = await (await run.dial()).send(get(target.authority)).message();
    expect([status, body, target.count]).toEqual([
      502,
      expect.stringMatching(/connection refused; .*hop\.sock: no such file/),
      0,
    ]);
  });
});

test.each([
  ['[upstreams.tor]\nproxi = ["a.test"]', /upstreams\.tor.*"proxi".*"?proxy/],
  ['[upstreams.tor]\nproxy = "a.test"', /upstreams\.tor.*proxy.*list/],
  ['[upstreams.tor]\nproxy = []', /upstreams\.tor.*at least one/],
  ['[upstreams.tor]\nproxy = ["socks4://a:b@c"]', /upstreams\.tor.*proxy.*SOCKS4/],
  ['[upstreams.tor]\nproxy = ["a.test"]\nof = ["direct"]', /upstreams\.tor.*either/],
  ['[upstreams.tor]\nproxy = ["a.test"]\ntimeout = 60', /upstreams\.tor.*timeout/],
  ['[upstreams.tor]\nproxy = ["a.test"]\ntries = 0', /upstreams\.tor.*tries/],
  ['[upstreams.tor]\nproxy = ["a.test"]\nblock = ["a.test"]', /"block".*top-level/],
  ['[upstreams.direct]\nproxy = ["a.test"]', /upstreams\.direct.*built in/],
  ['[upstreams.any]\npick = "roundrobin"\nof = ["direct"]', /upstreams\.any.*pick.*round-robin/],
  ['[upstreams.any]\nof = ["dirct"]', /upstreams\.any\.of.*"dirct".*direct/],
  ['[upstreams.a]\nof = ["b"]\n[upstreams.b]\nof = ["direct", "a"]', /cycle: a -> b -> a/],
  ['[[routes]]\nmatch = ["*"]\nvia = "rejct"', /routes\[1\]\.via.*"rejct".*reject/],
  ['[[routes]]\nmatch = ["a b"]\nvia = "direct"', /routes\[1\].*match/],
  ['[[routes]]\nmatch = ["*"]', /routes\[1\].*via/],
  ['[routes]\nmatch = ["*"]', /\[\[routes\]\]/],
  ['[[upstreams]]\nproxy = ["a.test"]', /\[upstreams\.NAME\]/],
])('the config %j is a usage error', async (text, cause) => {
  const { code, stderr } = await finish(['check', `--config=${file('leproxy.toml', text)}`]);
  expect([code, stderr]).toEqual([64, expect.stringMatching(cause)]);
});
