import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { certificate } from '../../test/support/servers.js';
import { basic, counted, get, ok, port16 } from '../../test/support/wire.js';
import { proxy } from '../support/leproxy.js';
import { secure } from '../support/tls.js';
import { UDP_ASSOCIATE } from '../support/udp.js';
import { MACHINE, twoHosts, VISITOR } from './network.js';

const [PROXY, ADMIN, SERVICE] = [8080, 8081, 8000];
const LINK_LOCAL = '169.254.7.7';
const HOSTS = `127.0.0.1 localhost inside.test\n::1 inside6.test\n0.0.0.0 zero.test\n${LINK_LOCAL} link.test\n${MACHINE[4]} machine.test\n`;
const LOOPBACK = [
  ...[
    '127.0.0.1',
    '127.8.9.10',
    '127.1',
    '2130706433',
    '0x7f000001',
    '0177.0.0.1',
    '127.0.0.1.',
    '0.0.0.0',
    '0',
  ],
  ...['[::1]', '[0:0:0:0:0:0:0:1]', '[::]', '[::ffff:127.0.0.1]', '[::ffff:7f00:1]', '[::ffff:0:0]'],
  ...['localhost', 'LOCALHOST.', 'inside.test', 'inside6.test', 'zero.test'],
];
const OWN = [MACHINE[4], `[${MACHINE[6]}]`, `[::ffff:${MACHINE[4]}]`, '0xc000020a', 'machine.test'];
const at = (hosts: string[], port: number) => hosts.map((host) => `${host}:${port}`);

/** A dual-stack proxy on the machine, with a service on all its addresses. */
async function setUp(args: string[], login = '') {
  const { machine, visitor } = await twoHosts(HOSTS);
  const service = { count: 0 };
  const server = net.createServer((socket) => socket.end(ok(String(++service.count))));
  await machine.serve(server, '::', SERVICE);
  const run = await proxy(args, { listen: `${login}[::]:${PROXY}`, prefix: machine.prefix });
  return { machine, visitor, service, run, stranger: await visitor.dialler(MACHINE[4], PROXY) };
}

/** What CONNECT, plain HTTP, SOCKS5 and SOCKS4a answer. */
async function answers(connect, authority: string) {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(authority);
  return [
    await (await connect()).connect(authority),
    (await (await connect()).send(get(authority)).message()).status,
    await (await connect()).socks5(host, Number(port)),
    await (await connect()).socks4(host, Number(port)),
  ];
}
const [SERVED, REFUSED] = [
  [200, 200, 0, 0x5a],
  [403, 403, 2, 0x5b],
];

async function expectAll(connect, authorities: string[], expected) {
  for (const authority of authorities) expect(await answers(connect, authority), authority).toEqual(expected);
}

describe('who gets in', () => {
  const target = `${MACHINE[4]}:${SERVICE}`;

  test('by default only loopback, also in its mapped form on a dual-stack port', async () => {
    const { machine, visitor, stranger, run } = await setUp([]);
    for (const host of ['127.0.0.1', '::1'])
      await expectAll(await machine.dialler(host, PROXY), [target], SERVED);
    for (const connect of [
      stranger,
      await visitor.dialler(MACHINE[6], PROXY),
      await machine.dialler(MACHINE[4], PROXY),
    ])
      await expectAll(connect, [target], REFUSED);
    await run.output(new RegExp(`http://${VISITOR[4]} client refused`));
  });

  test('--allow-client admits its range and no other', async () => {
    const { visitor, stranger } = await setUp(['--allow-client=192.0.2.16/28']);
    await expectAll(stranger, [target], SERVED);
    await expectAll(await visitor.dialler(MACHINE[6], PROXY), [target], REFUSED);
  });

  test('with --require-tls, a login counts only inside TLS', async () => {
    const { cert, key } = certificate();
    const { stranger } = await setUp(
      [`--tls-cert=${cert}`, `--tls-key=${key}`, '--require-tls'],
      'ann:secret@',
    );
    expect(await (await stranger()).connect(target, basic('ann:secret'))).toBe(403);
    expect(await (await secure(await stranger(), cert)).connect(target, basic('ann:secret'))).toBe(200);
  });
});

describe('a client from another host', () => {
  test.each(['--workers=1', '--workers=2'])(
    'reaches no loopback or link-local service by any spelling, with %s',
    async (workers) => {
      const { machine, stranger, service } = await setUp([
        '--allow-unprotected',
        '--allow=*',
        '--allow=inside.test',
        workers,
      ]);
      await machine.run('ip', 'addr', 'add', `${LINK_LOCAL}/32`, 'dev', 'lo');
      const guarded = at([...LOOPBACK, LINK_LOCAL, 'link.test'], SERVICE);
      await expectAll(stranger, [...guarded, `[fe80::1]:${SERVICE}`], REFUSED);
      expect(service.count).toBe(0);
      await expectAll(stranger, at(OWN, SERVICE), SERVED);
      await expectAll(await machine.dialler('127.0.0.1', PROXY), guarded, SERVED);
    },
  );

  test('reaches the one that an --allow names by address', async () => {
    const { stranger } = await setUp(['--allow-unprotected', `--allow=127.0.0.1:${SERVICE}`]);
    await expectAll(stranger, at(['127.0.0.1', 'inside.test'], SERVICE), SERVED);
    await expectAll(stranger, [`127.0.0.2:${SERVICE}`, `[::1]:${SERVICE}`, '127.0.0.1:8001'], REFUSED);
  });

  test.each(['--workers=1', '--workers=2'])(
    'cannot go through the proxy twice or reach its admin port, whatever is allowed, with %s',
    async (workers) => {
      const allowed = ['127.0.0.0/8', '0.0.0.0', '[::1]', '[::]', MACHINE[4], `[${MACHINE[6]}]`];
      const args = ['--allow-unprotected', `--admin=ann:secret@[::]:${ADMIN}`, workers];
      const { machine, stranger } = await setUp([...args, ...allowed.map((each) => `--allow=${each}`)]);
      // The system does not list an address of a device that is down, but it delivers to it.
      await machine.run(
        'sh',
        '-ec',
        'ip link add name spare type veth; ip addr add 198.51.100.1/24 dev spare',
      );
      // With a range on loopback, every address in it is this machine.
      await machine.run('ip', 'addr', 'add', '203.0.113.1/24', 'dev', 'lo');
      for (const port of [PROXY, ADMIN])
        await expectAll(stranger, at([...LOOPBACK, ...OWN, '198.51.100.1', '203.0.113.9'], port), REFUSED);
    },
  );

  test('cannot go through the proxy twice by way of an upstream', async () => {
    const { machine, stranger, service } = await setUp([
      '--allow-unprotected',
      '--proxy=socks5://127.0.0.1:1080',
    ]);
    await proxy([], { listen: '127.0.0.1:1080', prefix: machine.prefix });
    await expectAll(
      stranger,
      [`127.1:${SERVICE}`, `localhost:${SERVICE}`, `localhost:${PROXY}`, `${MACHINE[4]}:${PROXY}`],
      REFUSED,
    );
    expect(service.count).toBe(0);
  });

  test('has its datagrams relayed, but not to loopback or a multicast group', async () => {
    const { visitor, stranger, run } = await setUp(['--allow-unprotected', '--udp']);
    const wire = await stranger();
    expect(await wire.socks5('0.0.0.0', 0, undefined, UDP_ASSOCIATE)).toBe(0);
    expect(wire.lastMessage.host).toBe(MACHINE[4]);
    const datagrams = ['127.0.0.1', 'inside6.test', '224.0.0.1', 'ff02::1', VISITOR[6]].map((host) =>
      Buffer.from(`\0\0\0\x03${counted(host)}${port16(SERVICE)}ping`, 'latin1').toString('hex'),
    );
    const client = `
      const { createSocket } = require('dgram'), [echo, client] = [createSocket('udp6'), createSocket('udp4')];
      echo.on('message', (_, from) => echo.send('pong', from.port, from.address)).bind(${SERVICE}, () => {
        for (const hex of process.argv.slice(1)) client.send(Buffer.from(hex, 'hex'), ${wire.lastMessage.port}, '${MACHINE[4]}');
      });
      client.on('message', (bytes) => process.stdout.write(bytes.subarray(-4), () => process.exit()));`;
    expect(await visitor.run(process.execPath, '-e', client, ...datagrams)).toBe('pong');
    await run.output(/blocked by the guard on loopback/, 2);
    await run.output(/UDP is not relayed there/, 2);
  });
});
