// A change with `close: true` ends what it newly blocks, and nothing else.
import { expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { certificate, echoServer, file, folder, manual, upstream } from '../test/support/servers.js';
import { dial, get, head } from '../test/support/wire.js';
import { helloTo } from '../test/wire/tls-hellos.js';
import { withAdmin } from './support/admin.js';
import { openSession } from './support/http2.js';
import { associate, udpEcho } from './support/udp.js';
import { throughEach } from './support/workers.js';

async function editable(args: string[] = []) {
  const run = await withAdmin(['--admin-edit', `--state-dir=${folder()}`, ...args]);
  const add = async (action, pattern, more = {}) =>
    (await run.api('POST', '/api/rules', { action, pattern, close: true, ...more })).body;
  return Object.assign(run, { add });
}

/** Every name leads to one echo server, and ads.example is on a list. */
async function withSites(args: string[] = []) {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const run = await editable([`--proxy=${hop.url}`, `--block-list=${file('ads', 'ads.example')}`, ...args]);
  async function open(host) {
    const tunnel = await run.dial();
    expect(await tunnel.connect(`${host}:${echo.port}`)).toBe(200);
    return tunnel;
  }
  return Object.assign(run, { open });
}

test('a block closes its tunnels in every worker, and leaves those that were let go on', async () => {
  const run = await withSites(['--workers=2']);
  const [games, news] = [
    await throughEach(run, () => run.open('games.example')),
    await run.open('news.example'),
  ];
  await Promise.all([
    run.add('block', 'news.example', { close: false }),
    run.add('block', 'games.example'),
    run.add('block', 'other.example', { close: undefined }),
  ]);
  expect(await Promise.all(games.map((each) => each.wasReset()))).toEqual([true, true]);
  await run.output(/\(blocked by games\.example in the status page\)/, 2);
  expect(await news.echo()).toBe('ping');
  await run.add('block', 'news.example');
  expect(await news.wasReset()).toBe(true);
  expect((await run.add('block', 'a.example', { close: 'yes' })).error).toBe('"close" must be true or false');
});

test('so does the end of an allow or of the pause, by a request or by the clock', async () => {
  const run = await withSites();
  const { id } = await run.add('allow', 'ads.example');
  let tunnel = await run.open('ads.example');
  await run.api('DELETE', `/api/rules/${id}`, { close: true });
  expect(await tunnel.wasReset()).toBe(true);

  await run.api('POST', '/api/pause', { for: '1h' });
  const kept = await run.open('ads.example');
  await run.api('DELETE', '/api/pause');
  await run.api('POST', '/api/pause', { for: '1h' });
  expect(await kept.echo()).toBe('ping');
  await run.api('DELETE', '/api/pause', { close: true });
  expect(await kept.wasReset()).toBe(true);

  for (const [path, body] of [
    ['/api/pause', {}],
    ['/api/rules', { action: 'allow', pattern: 'ads.example' }],
  ]) {
    // The shorter one runs out while it is being written.
    for (const time of ['2ms', '300ms']) {
      await run.api('POST', path, { ...body, for: '1h' });
      tunnel = await run.open('ads.example');
      await run.api('POST', path, { ...body, for: time, close: true });
      expect(await tunnel.wasReset()).toBe(true);
    }
  }
});

test('it holds for datagrams, plain transfers, HTTP/2 streams and forwards', async () => {
  const [echo, site, udp, { cert, key }] = [
    await echoServer(),
    await manual(),
    await udpEcho(),
    certificate(),
  ];
  const tls = [`--tls-cert=${cert}`, `--tls-key=${key}`];
  const run = await editable(['--udp', `--forward=127.0.0.1:0=${echo.authority}`, ...tls]);
  const association = await associate(await run.dial());
  await association.roundTrip(udp);
  const plain = (await run.dial()).send(get(site.authority));
  (await site.next()).send('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf');
  await plain.until('half');
  const stream = await (await openSession({ port: run.port, cert })).tunnel(echo.authority);
  const forwarded = await dial((await run.data()).listeners.find((port) => port !== run.port));
  expect([await stream.echo(), await forwarded.echo()]).toEqual(['ping', 'ping']);

  await run.add('block', '127.0.0.0/8');
  await run.output(/blocked by 127\.0\.0\.0\/8/, 4);
  expect([await plain.wasReset(), await forwarded.wasReset(), await stream.rest()]).toEqual([true, true, '']);
  expect((await run.data()).open).toEqual([]);
});

test('it holds on a transparent port, for a block and for safe search', async () => {
  const site = await manual('127.0.0.2');
  const names = ['games.test', 'www.games.test', 'www.bing.com', 'news.test'];
  const dns = await dnsServer(Object.fromEntries(names.map((name) => [name, ['127.0.0.2']])));
  const run = await editable([`--transparent=127.0.0.1:${site.port}`, `--dns=${dns.authority}`]);
  async function open(opening) {
    const client = (await dial(site.port)).send(opening);
    const origin = await site.next();
    await origin.read(1);
    origin.send('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nhalf');
    await client.until('half');
    return { client, origin };
  }
  const games = [
    await open(helloTo('games.test')),
    await open(head('GET / HTTP/1.1', 'Host: www.games.test')),
  ];
  const [bing, news] = [await open(helloTo('www.bing.com')), await open(helloTo('news.test'))];

  await run.add('block', 'games.test');
  for (const { client } of games) expect(await client.wasReset()).toBe(true);
  await run.api('PUT', '/api/safe-search', { enabled: true });
  expect(await bing.client.wasReset()).toBe(true);
  news.origin.send('more');
  expect(await news.client.read(4)).toBe('more');
});

test('a dial that is under way is refused', async () => {
  const hop = await manual();
  const run = await editable([`--proxy=http://${hop.authority}`]);
  const status = (await run.dial()).connect('games.example:443');
  await (await hop.next()).head();
  await run.add('block', 'games.example');
  expect(await status).toBe(403);
});
