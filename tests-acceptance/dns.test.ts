import { expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, manual, upstream } from '../test/support/servers.js';
import { finish, proxy } from './support/leproxy.js';

test('--dns is asked once for concurrent and later connections, and the log shows the address', async () => {
  const [dns, echo] = [await dnsServer({ 'a.test': ['127.0.0.1'] }), await echoServer()];
  const run = await proxy([`--dns=${dns.authority}`]);
  const ask = (host) => run.status(`${host}:${echo.port}`);
  expect(await Promise.all(['a.test', 'A.TEST', 'a.test.'].map(ask))).toEqual([200, 200, 200]);
  expect([await ask('a.test'), dns.seen]).toEqual([200, ['a.test', 'a.test']]);
  await run.output(new RegExp(`connected to a.test:${echo.port} \\(${echo.authority}\\)`));
});

test('the hosts file comes before --dns, and an address is not looked up', async () => {
  const [dns, echo] = [await dnsServer({ localhost: ['127.0.0.2'] }), await echoServer()];
  const run = await proxy([`--dns=${dns.authority}`]);
  expect([await run.status(`localhost:${echo.port}`), await run.status(echo.authority), dns.seen]).toEqual([
    200,
    200,
    [],
  ]);
});

test('a second --dns server stands in for a silent one', async () => {
  const [silent, dns] = [
    await dnsServer({}, { manner: () => 'silent' }),
    await dnsServer({ 'a.test': ['127.0.0.1'] }),
  ];
  const run = await proxy([`--dns=${silent.authority}`, `--dns=${dns.authority}`]);
  expect(await run.status(`a.test:${(await echoServer()).port}`)).toBe(200);
});

test('all addresses of a name are tried', async () => {
  const [dns, echo] = [
    await dnsServer({ 'a.test': ['::1', '127.0.0.3', '127.0.0.2'] }),
    await echoServer('127.0.0.2'),
  ];
  expect(await (await proxy([`--dns=${dns.authority}`])).status(`a.test:${echo.port}`)).toBe(200);
});

test("--dns also resolves a first hop's name", async () => {
  const [dns, hop, echo] = [
    await dnsServer({ 'hop.test': ['127.0.0.1'] }),
    await upstream('socks5'),
    await echoServer(),
  ];
  const run = await proxy([`--dns=${dns.authority}`, `--proxy=socks5://hop.test:${hop.port}`]);
  expect([await run.status(`a.test:${echo.port}`), dns.seen]).toEqual([200, ['hop.test', 'hop.test']]);
});

test.each(['the destination', 'an upstream'])('--bind is the address that %s sees', async (who) => {
  const far = await manual();
  const run = await proxy([
    '--bind=127.0.0.7',
    '--bind=::1',
    ...(who === 'an upstream' ? [`--proxy=${far.authority}`] : []),
  ]);
  (await run.dial()).send(`CONNECT ${far.authority} HTTP/1.1\r\n\r\n`);
  expect((await far.next()).socket.remoteAddress).toBe('127.0.0.7');
});

test.each([
  ['--dns=dns.test'],
  ['--dns=127.0.0.1:0'],
  ['--bind=a.test'],
  ['--bind=127.0.0.1', '--bind=127.0.0.2'],
])('%s is a usage error', async (...flags) => {
  const { code, stderr } = await finish(['check', ...flags]);
  expect([code, stderr]).toEqual([64, expect.stringContaining(flags[0].slice(2, 5))]);
});
