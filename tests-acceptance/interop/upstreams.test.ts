import { expect, test } from 'vitest';
import { closedPort, origin, secureOrigin } from '../../test/support/servers.js';
import { basic, get } from '../../test/support/wire.js';
import { curl, proxy } from '../support/leproxy.js';
import { microsocks, squid, tinyproxy } from './peers.js';

const through = (...hops) => proxy(hops.map(({ url }) => `--proxy=${url}`));

test.each([
  ['squid'],
  ['tinyproxy'],
  ['microsocks'],
  ['microsocks tinyproxy'],
  ['tinyproxy microsocks'],
  ['tinyproxy microsocks squid'],
])('plain HTTP and HTTPS pass through: %s', async (names) => {
  const [plain, secure] = [await origin(), await secureOrigin()];
  const starters = { squid: () => squid(secure.port), tinyproxy, microsocks };
  const hops = await Promise.all(names.split(' ').map((name) => starters[name]()));
  const { url, port } = await through(...hops);

  expect(await curl('--proxy', url, `http://localhost:${plain.port}/`)).toBe('hello');
  for (const via of [url, `socks5h://127.0.0.1:${port}`]) {
    expect(await curl('--proxy', via, '--cacert', secure.cert, secure.url)).toBe('hello');
  }

  // Each hop was asked for the next, and the last one for the name as the client gave it.
  if (names.endsWith('squid')) expect(plain.seen[0].headers.via).toContain('squid.test');
  else await hops.at(-1).printed(`localhost:${secure.port}`);
  for (const [index, next] of hops.slice(1).entries()) await hops[index].printed(next.authority);
});

test("Squid's limit on CONNECT reaches the client as a block, while plain HTTP to that port works", async () => {
  const site = await origin();
  const leproxy = await through(await squid());
  expect(await leproxy.status(site.authority)).toBe(403);
  expect(await (await leproxy.dial()).socks5('127.0.0.1', site.port)).toBe(2);
  expect(await curl('--proxy', leproxy.url, '--data', 'a=1', site.url)).toBe('hello');
});

test("Squid's refusal to reach the next hop is the upstream's failure, and no block", async () => {
  const site = await origin();
  const leproxy = await through(await squid(), await microsocks());
  expect(await leproxy.status(site.authority)).toBe(502);
  expect(await (await leproxy.dial()).socks5('127.0.0.1', site.port)).toBe(1);
  expect(site.sockets.size).toBe(0);
});

test('microsocks says that a port is closed, and the client hears it', async () => {
  const leproxy = await through(await microsocks());
  expect(await (await leproxy.dial()).socks5('127.0.0.1', await closedPort())).toBe(5);
});

test.each([
  // tinyproxy answers a wrong login with 401, which on plain HTTP looks like the origin's own answer.
  ['tinyproxy', 'a wrong login', tinyproxy, 'ann:wrong@', 401],
  ['tinyproxy', 'no login', tinyproxy, '', 502],
  ['microsocks', 'a wrong login', microsocks, 'ann:wrong@', 502],
  ['microsocks', 'no login', microsocks, '', 502],
])(
  "%s with %s refuses, and is never offered the client's own",
  async (_name, _case, start, login, plainStatus) => {
    const [site, { url }] = [await origin(), await start()];
    const leproxy = await through({ url: url.replace(/\/\/.*@/, `//${login}`) });
    const rightLogin = basic(/\/\/(.*)@/.exec(url)[1]);
    expect(await leproxy.status(site.authority, rightLogin)).toBe(502);
    const client = await leproxy.dial();
    expect((await client.send(get(site.authority, '/', rightLogin)).head()).status).toBe(plainStatus);
    expect(site.seen).toEqual([]);
  },
);
