// How the name server, transparent ports and forwards open, and what the start says about them.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { framed, nextFrame, queryFor, udpClient } from '../test/server/dns/support.js';
import { dnsServer } from '../test/support/dns-server.js';
import { dial } from '../test/support/wire.js';
import { finish, PATIENTLY, proxy } from './support/leproxy.js';
import { replaceWorkers, throughEach, workersOf } from './support/workers.js';

const DNS_LINE = /name server now listening on dns:\/\/\S+:(\d+) /;

async function nameServer(args: string[], options?) {
  const upstream = await dnsServer({ 'site.example': ['192.0.2.1'] }, options);
  const run = await proxy([`--dns=${upstream.authority}`, '--block=ads.example', ...args]);
  const port = Number((await run.output(DNS_LINE))[1]);
  return { run, port, upstream, client: await udpClient(port) };
}

test("each listener has its line after the proxy's, and the page offers only the proxy", async () => {
  const { run, port } = await nameServer([
    ...['--serve-dns=127.0.0.1:0', '--transparent=127.0.0.1:0', '--forward=0=db.example:5432'],
    ...['--also-listen=127.0.0.1:0', '--allow-unprotected', '--admin=:0', '--log-format=json'],
  ]);
  const status = await (await fetch(`${await run.adminUrl()}/api/status`)).json();
  const lines = run.stdout.match(/.*"listening".*/g).map((line) => JSON.parse(line));
  expect(lines.map(({ msg }) => msg.replace(/:\d+ \(/, ':PORT ('))).toEqual([
    'LeProxy HTTP/SOCKS proxy now listening on http://127.0.0.1:PORT (unprotected mode, open proxy)',
    'LeProxy HTTP/SOCKS proxy now listening on http://127.0.0.1:PORT (unprotected mode, open proxy)',
    'LeProxy name server now listening on dns://127.0.0.1:PORT (local access only)',
    'LeProxy transparent port now listening on tcp://127.0.0.1:PORT (local access only)',
    'LeProxy forward to db.example:5432 now listening on tcp://127.0.0.1:PORT (local access only)',
  ]);
  expect(lines[2]).toMatchObject({ event: 'listening', url: `dns://127.0.0.1:${port}` });
  expect(status.listen).toEqual({ host: '127.0.0.1', port: run.port });
});

test('check names each listener, and warns of one that admits nobody', async () => {
  const { code, stdout, stderr } = await finish(['check', 'ann:secret@:8080', '--serve-dns=:53']);
  expect([code, stdout.split('\n').slice(0, 2)]).toEqual([
    0,
    [
      'Would listen on http://0.0.0.0:8080 (authentication required)',
      'Would listen on dns://0.0.0.0:53 (name server; nobody is admitted)',
    ],
  ]);
  expect(stderr).toContain('--serve-dns admits nobody');
});

test('all workers answer on one port over UDP and TCP, also after all were killed', async () => {
  const { run, port, client } = await nameServer(['--serve-dns=127.0.0.1:0', '--workers=2']);
  const askBoth = async () => {
    const overTcp = await nextFrame((await dial(port)).send(framed(queryFor('ads.example'))));
    return [...overTcp.data, ...(await client.ask('site.example')).data];
  };
  const ANSWERS = ['0.0.0.0', '192.0.2.1'];
  expect(await throughEach(run, askBoth)).toEqual([ANSWERS, ANSWERS]);
  await replaceWorkers(run, workersOf(run));
  await expect.poll(askBoth, PATIENTLY).toEqual(ANSWERS);
});

test.each(['--workers=1', '--workers=2'])(
  'a query in flight at SIGTERM is answered, with %s',
  async (workers) => {
    let release;
    const released = new Promise<undefined>((resolve) => (release = resolve));
    const { run, client, upstream } = await nameServer(['--serve-dns=127.0.0.1:0', workers], {
      manner: () => released,
    });
    const reply = client.ask('site.example');
    await expect.poll(() => upstream.seen, PATIENTLY).not.toEqual([]);
    run.child.kill('SIGTERM');
    await expect
      .poll(
        () =>
          run.dial().then(
            () => 'open',
            () => 'closed',
          ),
        PATIENTLY,
      )
      .toBe('closed');
    release();
    expect([(await reply).data, await run.exit]).toEqual([['192.0.2.1'], 0]);
  },
);

test('a UDP port that another program offers to share counts as taken', async () => {
  const other = createSocket({ type: 'udp4', reuseAddr: true });
  onTestFinished(() => void other.close());
  await once(other.bind(0, '127.0.0.1'), 'listening');
  const { port } = other.address();
  const { code, stderr } = await finish(['127.0.0.1:0', `--serve-dns=:${port}`, '--dns=127.0.0.1:9']);
  expect(code).toBe(71);
  expect(stderr).toContain(`cannot listen on dns://0.0.0.0:${port}: address already in use; `);
  expect(stderr).toContain(`(process ${process.pid}) has it`);
});
