// Programs that know nothing of proxies, behind `leproxy run`.
import { readdirSync, readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../../test/support/dns-server.js';
import { echoServer, file, listen, upstream } from '../../test/support/servers.js';
import { dial } from '../../test/support/wire.js';
import { tool } from '../support/leproxy.js';
import { ended, failing, openFolder, runAs, USERS } from './run-users.js';

const node = (script: string, ...args) => [process.execPath, '-e', script, ...args.map(String)];

/** Prints for each `host:port` what it echoes, or `failed`. */
const PING = `(async () => { for (const target of process.argv.slice(1)) {
  const [, host, port] = /^\\[?(.*?)\\]?:(\\d+)$/.exec(target), socket = net.connect(+port, host);
  socket.write('ping');
  console.log(await events.once(socket, 'data').then(String, () => 'failed'));
  socket.destroy();
} })()`;
const ping = (...targets) => node(PING, ...targets);
const linesOf = ({ stdout }) => stdout.trim().split('\n');

/** An upstream that takes every destination, so that nothing is dialled. */
async function anywhere() {
  const hop = await upstream('http');
  const echo = await echoServer();
  return { hop, echo, flag: `--proxy=${hop.url}` };
}

const WITHOUT_NFTABLES = () => failing('nft', '*');

/** Names that lead to an echo server on loopback, and the flags that open the guard on that. */
async function namedEcho() {
  const [echo, other] = [await echoServer(), await echoServer()];
  const dns = await dnsServer({ 'a.test': ['127.0.0.1'], 'b.test': ['127.0.0.1'] });
  return {
    port: echo.port,
    otherPort: other.port,
    dns,
    flags: [`--dns=${dns.authority}`, '--allow=127.0.0.1'],
  };
}

const hostsFile = (text) => `--allow-only=${file('hosts', text, openFolder())}`;

describe.each(USERS)('as $name,', ({ id }) => {
  test.each([
    ['with nftables', () => ({})],
    ['without', WITHOUT_NFTABLES],
  ])('%s, an allowed name is reached, and not its other ports or another name', async (_, options) => {
    const { port, otherPort, dns, flags } = await namedEcho();
    const targets = [`a.test:${port}`, `a.test:${otherPort}`, `b.test:${port}`, `198.18.200.1:${port}`];
    const result = await ended(
      runAs(id)([...flags, hostsFile(`a.test:${port}`)], ping(...targets), options()),
    );
    expect(linesOf(result)).toEqual(['ping', 'failed', 'failed', 'failed']);
    expect(result.stderr).toMatch(/^b\.test$/m);
    expect(new Set(dns.seen)).toEqual(new Set(['a.test']));
  });

  test('a service is allowed as a whole, and safe search holds', async () => {
    const { hop, echo, flag } = await anywhere();
    const targets = ['www.youtube.com', 'i.ytimg.com', 'www.google.com'].map(
      (host) => `${host}:${echo.port}`,
    );
    const flags = [flag, '--safe-search', hostsFile(`service:youtube:${echo.port}`)];
    expect(linesOf(await ended(runAs(id)(flags, ping(...targets))))).toEqual(['ping', 'ping', 'failed']);
    expect(hop.seen).toEqual([`restrict.youtube.com:${echo.port}`, targets[1]]);
  });

  test('a port of the machine appears on its loopback, past any upstream', async () => {
    const { hop, echo, flag } = await anywhere();
    const other = await echoServer();
    const targets = [`localhost:${echo.port}`, `127.0.0.1:${echo.port}`, `localhost:${other.port}`];
    const result = await ended(
      runAs(id)([flag, `--allow=localhost:${echo.port}`, hostsFile('')], ping(...targets)),
    );
    expect([linesOf(result), hop.seen]).toEqual([['ping', 'ping', 'failed'], []]);
  });

  test("a published port is on the machine's loopback alone, and its last answer arrives whole", async () => {
    const script = `net.createServer({ allowHalfOpen: true }, (socket) => {
      socket.write('hello ');
      socket.resume().on('end', () => socket.end(Buffer.alloc(8e6), process.exit));
    }).listen(3000, 'localhost', () => console.log('ready'))`;
    const run = runAs(id)(['--publish=0:3000'], node(script));
    await run.output(/ready/);
    const port = Number((await run.output(/port 3000 of the command is at 127\.0\.0\.1:(\d+)/))[1]);
    const bound = (await tool('ss', ['-Hltn', `sport = ${port}`])).match(/\S+(?=:\d+ )/g);
    expect(bound.filter((host) => host !== '[::1]')).toEqual(['127.0.0.1']);
    const wire = await dial(port);
    expect(await wire.read(6)).toBe('hello ');
    expect([(await wire.end().rest()).length, wire.error, await run.exit]).toEqual([8e6, undefined, 0]);
  });
});

describe('a direct connection', () => {
  const run = (...args) => ended(runAs(process.getuid())(...args));

  test('is learned on any port, and leaves the same port free for a server of the command', async () => {
    const { port, flags } = await namedEcho();
    const learned = join(openFolder(), 'hosts');
    const own = `net.createServer((socket) => socket.end('own')).listen(${port}).unref(); net.createServer().listen(53).unref();`;
    const result = await run(
      [...flags, `--learn=${learned}`],
      node(own + PING, `a.test:${port}`, `localhost:${port}`),
    );
    expect([linesOf(result), readFileSync(learned, 'utf8')]).toEqual([['ping', 'own'], `a.test:${port}\n`]);
  });

  test('without nftables has the usual ports and the named ones, and fails at once on others', async () => {
    const script = `(async () => { for (const port of process.argv.slice(1)) {
      const socket = net.connect(+port, 'a.test').resume();
      console.log(await events.once(socket, 'close').then(() => 'closed', ({ syscall }) => syscall));
    } })()`;
    const flags = ['--block=*', '--allow=a.test', '--allow=b.test:4000-4002'];
    const options = WITHOUT_NFTABLES();
    const refusing = await listen(net.createServer((socket) => socket.destroy()));
    const result = await run(
      [...flags, `--proxy=socks5://${refusing.authority}`],
      node(script, 22, 5432, 4001, 4003),
      options,
    );
    expect(result.stderr.match(/a\.test:\d+/g)).toEqual(['a.test:22', 'a.test:5432', 'a.test:4001']);
    expect(linesOf(result).at(-1)).toBe('connect');
  });

  test('to an address works only if that address is itself allowed', async () => {
    const { hop, echo, flag } = await anywhere();
    const dns = await dnsServer({ 'a.test': ['192.0.2.9'] });
    const allowed = [`192.0.2.1:${echo.port}`, `[2001:db8::1]:${echo.port}`];
    const flags = [flag, `--dns=${dns.authority}`, hostsFile(['a.test', ...allowed].join('\n'))];
    const result = await run(flags, ping(...allowed, `192.0.2.9:${echo.port}`));
    expect([linesOf(result), hop.seen]).toEqual([['ping', 'ping', 'failed'], allowed]);
  });

  test('by way of the proxy, to the address that a name was given, is for that name', async () => {
    const { hop, echo, flag } = await anywhere();
    const script = `curl -s --max-time 1 --proxy "socks5://\${http_proxy#*//}" telnet://a.test:${echo.port} </dev/null`;
    await run([flag, hostsFile('a.test')], ['sh', '-c', script]);
    expect(hop.seen).toEqual([`a.test:${echo.port}`]);
  });

  test('is the same client as one through the proxy, and is held to --check-sni', async () => {
    const { port, flags } = await namedEcho();
    const script = `tls.connect({ host: 'a.test', port: ${port}, servername: 'b.test' }).on('error', () => {})`;
    const { stderr } = await run([...flags, '--check-sni', '--block=b.test'], node(script));
    expect(stderr).toMatch(/transparent:\/\/127\.0\.0\.1 failed .* as its TLS hello names b\.test/);
  });

  test('has no way where the kernel has no veth, which is said, and the proxy still works', async () => {
    const { port, flags } = await namedEcho();
    const script = `getent hosts a.test || echo unknown; echo ping | curl -s -p -m 1 telnet://a.test:${port}`;
    const result = await run(flags, ['sh', '-c', script], failing('ip', '*veth*'));
    expect(linesOf(result)).toEqual(['unknown', 'ping']);
    expect(result.stderr).toMatch(
      /^leproxy: warning: only programs that read the proxy .* no veth .*Unknown device type/,
    );
  });
});

test('the name server sends no query, and gives nothing but addresses', async () => {
  const { dns, flags } = await namedEcho();
  const script = `for query in 'a.test A' '+tcp A.test A' 'a.test AAAA' 'a.test TXT' 'secret.b.test TXT' \
    '-x 198.18.1.1' '-x 192.0.2.1' 'app.localhost A'; do echo "$(dig +short $query)"; done
    dig +tries=1 +time=1 @192.0.2.53 a.test >/dev/null || echo unreachable`;
  const run = runAs(process.getuid());
  const result = await ended(run([...flags, hostsFile('a.test')], ['sh', '-c', script]));
  expect(linesOf(result)).toEqual([
    '198.18.1.1',
    '198.18.1.1',
    '',
    '',
    '',
    'a.test.',
    '',
    '127.0.0.1',
    'unreachable',
  ]);
  expect(result.stderr).toMatch(/no TXT records[^]*^secret\.b\.test$/m);
  expect([dns.seen, readdirSync(run.home)]).toEqual([[], []]);
});

test.each([
  [['--publish=0.0.0.0:3000'], 64, 'PORT or PORT:INNER'],
  [['--publish=70000'], 64, '1 to 65535'],
  [['--publish=3000', '--no-isolation'], 64, 'does not go with --no-isolation'],
  [['--publish=3001:3000', '--allow=localhost:3000'], 64, 'takes that port'],
  [['--publish=TAKEN'], 71, 'address already in use'],
])('%j is refused before the command starts', async (flags, code, message) => {
  const { port } = await echoServer();
  const result = await ended(
    runAs(process.getuid())(
      flags.map((each) => each.replace('TAKEN', port)),
      ['echo', 'ran'],
    ),
  );
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
});
