// The ports for devices on a machine of their own: several addresses, port 53, and sockets from systemd.
import { describe, expect, test } from 'vitest';
import { queryFor } from '../../test/server/dns/support.js';
import { file } from '../../test/support/servers.js';
import { finish, PATIENTLY, proxy, start } from '../support/leproxy.js';
import { replaceWorkers, throughEach, workersOf } from '../support/workers.js';
import { MACHINE, twoHosts, VISITOR } from './network.js';

const NETWORKS = ['192.0.2.0/24', '2001:db8::/32', 'fe80::/10'].map((range) => `--allow-client=${range}`);
/** Only a blocked name is asked for, so no server has to be there. */
const BLOCKING = ['--block=ads.example', '--dns=127.0.0.1:9', ...NETWORKS];
const BLOCKED = '0.0.0.0\n';
const WITHOUT_CAPABILITIES = ['setpriv', '--bounding-set=-all'];

/** dig connects its socket, so it sees no answer from another address. */
const dig = (host, server: string, ...options: string[]) =>
  host.run('dig', '+short', '+tries=1', '+time=3', `@${server}`, 'ads.example', ...options);
/** Asks once without connecting, at an address with no socket of its own, and gives the address that answers. */
const askWildcard = (host) =>
  host.run(
    process.execPath,
    '-e',
    `require('dgram').createSocket('udp4', (_, from) => (console.log(from.address), process.exit()))
      .send(Buffer.from('${queryFor('ads.example').toString('hex')}', 'hex'), 53, '127.0.0.9')`,
  );
const ip = (host, ...steps: string[]) => host.run('sh', '-ec', steps.map((step) => `ip ${step}`).join('\n'));
const udpSockets = async (host) => (await host.run('ss', '-Hlun', 'sport = 53')).match(/\S+(?=:53 )/g).sort();

describe.each(['--workers=1', '--workers=2'])('with %s', (workers) => {
  test('an answer leaves from the address that was asked, also as addresses come and go', async () => {
    const { machine, visitor } = await twoHosts();
    await ip(visitor, 'addr add fe80::20/64 dev wire nodad', `route add default via ${MACHINE[4]}`);
    await ip(
      machine,
      'addr add 192.0.2.11/24 dev wire',
      'addr add 2001:db8::11/64 dev wire nodad',
      'addr add fe80::10/64 dev wire nodad',
      'addr add fe80::11/64 dev wire nodad',
      // Its other end is down, so it has no carrier.
      'link add name idle type veth peer name unplugged',
      'addr add 198.51.100.1/24 dev idle',
      'link set idle up',
    );
    const run = await proxy(['--serve-dns=[::]', workers, ...BLOCKING], { prefix: machine.prefix });
    await run.output(/^In your router, enter 192\.0\.2\.10 as the DNS server$/);
    const addresses = [
      MACHINE[4],
      '192.0.2.11',
      MACHINE[6],
      '2001:db8::11',
      'fe80::10%wire',
      'fe80::11%wire',
    ];
    for (const address of [...addresses, '198.51.100.1'])
      expect(await dig(visitor, address), address).toBe(BLOCKED);
    for (const address of ['127.0.0.53', '127.0.1.1', '127.0.2.1', '127.7.7.7', '127.0.2.1'])
      expect(await dig(machine, address), address).toBe(BLOCKED);
    expect(await askWildcard(machine)).toBe('127.0.0.1\n');

    await ip(machine, 'addr add 192.0.2.12/24 dev wire', 'addr del 192.0.2.11/24 dev wire');
    const secondaries = async () =>
      (await udpSockets(machine)).filter((each) => /^192\.0\.2\.1[12]/.test(each));
    await expect.poll(secondaries, PATIENTLY).toEqual(['192.0.2.12']);
    expect(await dig(visitor, '192.0.2.12')).toBe(BLOCKED);
    expect(run.stderr).toBe('');
  });

  test('a port below 1024 says how to get the right', async () => {
    const prefix = [...(await twoHosts()).machine.prefix, ...WITHOUT_CAPABILITIES];
    for (const flag of ['--serve-dns=:53', '--transparent=:443', '--forward=25=mail.example:25']) {
      const { code, stderr } = await finish([flag, workers, ...BLOCKING], { prefix });
      expect([code, stderr]).toEqual([71, expect.stringMatching(/sudo.*AmbientCapabilities=.*setcap/)]);
    }
  });

  test('systemd-resolved is named, and both remedies work', async () => {
    const { machine, visitor } = await twoHosts();
    const { prefix } = machine;
    const stub = await proxy(['--serve-dns=127.0.0.53', ...BLOCKING], { prefix });
    const { code, stderr } = await finish(['--serve-dns=:53', workers, ...BLOCKING], { prefix });
    expect([code, stderr]).toEqual([
      71,
      expect.stringMatching(/systemd-resolved has it.*DNSStubListener=no/),
    ]);
    const beside = await proxy([/--serve-dns=[\d.:]+/.exec(stderr)[0], workers, ...BLOCKING], { prefix });
    expect(await dig(visitor, MACHINE[4])).toBe(BLOCKED);
    for (const run of [stub, beside]) await (run.child.kill(), run.exit);
    await proxy(['--serve-dns=:53', workers, ...BLOCKING], { prefix });
  });

  test('sockets from systemd serve the settings that name them, beside other addresses', async () => {
    const { machine, visitor } = await twoHosts();
    await ip(machine, 'addr add 192.0.2.11/24 dev wire');
    // Each passes on what it was given. The query that wakes the first wakes the second too.
    const datagrams = ['systemd-socket-activate', '--datagram', '--listen=53'];
    const streams = ['systemd-socket-activate', '--listen=53', '--listen=443', '--listen=127.0.0.1:5432'];
    const flags = ['--serve-dns=:53', '--transparent=:443', '--forward=5432=ads.example:5432'];
    const run = start(['127.0.0.1:8080', ...flags, workers, ...BLOCKING], {
      prefix: [...machine.prefix, ...datagrams, ...streams],
    });
    await run.output(/^Listening on/);
    expect(await dig(visitor, MACHINE[4], '+time=30')).toBe(BLOCKED);
    await run.output(/In your router/);
    expect(run.stdout.match(/(?<=now listening on )\S+/g)).toEqual([
      'http://127.0.0.1:8080',
      'dns://[::]:53',
      'tcp://[::]:443',
      'tcp://127.0.0.1:5432',
    ]);
    expect([await dig(visitor, '192.0.2.11'), await dig(visitor, MACHINE[6], '+tcp')]).toEqual([
      BLOCKED,
      BLOCKED,
    ]);
    const request = `curl -s --noproxy '*' -H 'Host: ads.example' http://${MACHINE[4]}:443/`;
    expect(await visitor.run('sh', '-c', request)).toContain('blocked by ads.example');
    await run.output(new RegExp(`${VISITOR[4]}.*ads\\.example:443`));
  });
});

test("every worker serves each address, and a query waits in systemd's socket while there is none", async () => {
  const { machine, visitor } = await twoHosts();
  await ip(machine, 'addr add 192.0.2.11/24 dev wire');
  const run = start(['127.0.0.1:0', '--serve-dns=:53', '--workers=2', ...BLOCKING], {
    prefix: [...machine.prefix, 'systemd-socket-activate', '--datagram', '--listen=0.0.0.0:53'],
  });
  await run.output(/^Listening on/);
  await dig(visitor, MACHINE[4], '+time=30');
  await run.output(/name server now listening/);
  expect(await throughEach(run, () => dig(visitor, '192.0.2.11'))).toEqual([BLOCKED, BLOCKED]);
  const replaced = replaceWorkers(run, workersOf(run));
  await run.output(/starting another/, 2);
  expect(await askWildcard(machine)).toBe('127.0.0.1\n');
  await replaced;
  await expect.poll(() => dig(visitor, '192.0.2.11'), PATIENTLY).toBe(BLOCKED);
});

test('dnsmasq is named where it has the port', async () => {
  const { prefix } = (await twoHosts()).machine;
  const dnsmasq = start(['--no-daemon', '--conf-file=/dev/null', '--no-resolv'], {
    prefix,
    program: ['dnsmasq'],
  });
  await dnsmasq.output(/started/);
  const { code, stderr } = await finish(['--serve-dns=:53', ...BLOCKING], { prefix });
  expect([code, stderr]).toEqual([71, expect.stringMatching(/dnsmasq has it.*port=0/)]);
});

test.each(['--workers=1', '--workers=2'])(
  'port 0 passes over what UDP has taken, with %s',
  async (workers) => {
    const { machine } = await twoHosts();
    const { prefix } = machine;
    await machine.run('sh', '-c', 'echo 40000 40007 >/proc/sys/net/ipv4/ip_local_port_range');
    const takePorts = `for (let port = 40000; port < 40008; port++)
    if (port !== 40004) require('dgram').createSocket('udp4').bind(port, () => console.log('taken'));`;
    await start(['-e', takePorts], { prefix, program: [process.execPath] }).output(/taken/, 7);
    const run = start(['127.0.0.1:8080', '--serve-dns=:0', workers, ...BLOCKING], { prefix });
    expect((await run.output(/now listening on (dns:\S+)/))[1]).toBe('dns://0.0.0.0:40004');
  },
);

test("a profile holds for the clients of a name server's port", async () => {
  const { machine, visitor } = await twoHosts();
  const config = file('leproxy.toml', '[profiles.kids]\nports = [5353]\nblock = ["ads.example"]\n');
  const flags = ['--serve-dns=:53', '--serve-dns=:5353', '--dns=127.0.0.1:9', ...NETWORKS];
  const run = await proxy([`--config=${config}`, ...flags], { prefix: machine.prefix });
  await run.output(/In your router/);
  expect([await dig(visitor, MACHINE[4], '-p', '5353'), await dig(visitor, MACHINE[4])]).toEqual([
    BLOCKED,
    '',
  ]);
  expect(run.stderr).not.toContain('not served');
});
