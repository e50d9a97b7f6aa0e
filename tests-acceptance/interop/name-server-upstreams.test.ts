// Whom the name server asks, in a house of its own: dnsmasq is the router and the provider, and resolv.conf changes.
import { expect, test } from 'vitest';
import { certificate, file } from '../../test/support/servers.js';
import { finish, PATIENTLY } from '../support/leproxy.js';
import { dnsMachine } from './dns-machine.js';

const [ROUTER, PROVIDER, US, DEVICE] = ['192.168.1.1', '192.168.1.2', '192.168.1.10', '192.168.1.20'];
const SERVING = [`--serve-dns=${US}`, '--allow-client=192.168.1.0/24'];
const resolvConf = (...servers: string[]) => servers.map((each) => `nameserver ${each}\n`).join('');
const everyNameAt = (address: string) => ['--local=/#/', `--address=/#/${address}`];
const count = (text: string, part: string) => text.split(part).length - 1;

async function house(...servers: string[]) {
  const machine = await dnsMachine({ 'resolv.conf': resolvConf(...servers) });
  const addresses = [ROUTER, PROVIDER, US, DEVICE].map((each) => `ip address add ${each}/32 dev lo`);
  await machine.run(['sh', '-euc', ['mount -t tmpfs none /run', ...addresses].join('\n')]);
  const dig = (name: string, ...more: string[]) =>
    machine.run(['dig', '-b', DEVICE, '+tries=1', '+timeout=20', `@${US}`, name, ...more]);
  return {
    ...machine,
    dig,
    address: async (name: string) => (await dig(name, '+short')).trim(),
    status: async (name: string, ...more: string[]) => /status: (\w+)/.exec(await dig(name, ...more))[1],
    /** It knows `tv.lan`, and asks us about all else. */
    router: () => machine.dnsmasq(ROUTER, [`--server=${US}@${ROUTER}`, '--host-record=tv.lan,192.168.1.30']),
    finish: (args: string[], env?) => finish(args, { prefix: machine.prefix, env }),
    /** Serves a list that blocks `ads.test`. */
    async listServer() {
      const script = `http.createServer((_, reply) => reply.end('ads.test')).listen(80, () => console.log('ready'))`;
      await machine.serve([process.execPath, '-e', script], /ready/);
    },
  };
}

test.each([[[]], [['--dns=system', '--workers=2']]])(
  'with %j it follows resolv.conf, never asks itself, and outlasts a lease that names only us',
  async (flags) => {
    const home = await house(US, ROUTER);
    await home.dnsmasq(ROUTER, everyNameAt('127.0.1.1'));
    await home.dnsmasq(PROVIDER, everyNameAt('127.0.1.2'));
    const proxy = await home.proxy([...SERVING, ...flags]);
    let names = 0;
    async function expectAnswers(address: string) {
      for (let i = 0; i < 4; i++) expect(await home.address(`device${++names}.test`)).toBe(address);
      expect(await proxy.addresses(`proxy${++names}.test`)).toEqual([address]);
    }
    await expectAnswers('127.0.1.1');
    home.write('resolv.conf', `options unheard-of\n${resolvConf(PROVIDER, US)}`);
    await expectAnswers('127.0.1.2');
    expect(proxy.stderr).toBe('');

    proxy.child.kill('SIGHUP');
    await proxy.output(/Reloaded/);
    home.write('resolv.conf', resolvConf(US));
    // Workers that start now have never seen another server in the file.
    if (flags.length > 0) {
      await home.run(['sh', '-c', `kill -KILL $(cat /proc/${proxy.child.pid}/task/*/children)`]);
      await proxy.output(/starting another/, 2);
      await expect.poll(() => home.address('back.test'), PATIENTLY).toBe('127.0.1.2');
    }
    await expectAnswers('127.0.1.2');
    await proxy.output(/names only this name server, so queries go to 192.168.1.2; .* --dns/);
    expect([count(proxy.stderr, 'names only'), /proxy\d/.test(proxy.stdout)]).toEqual([1, false]);
  },
);

test("where resolv.conf names only us, it starts only with --dns, or with systemd-resolved's servers", async () => {
  const home = await house(US);
  for (const args of [
    ['127.0.0.1:0', ...SERVING],
    ['check', '--serve-dns=:53'],
  ])
    expect(await home.finish(args)).toMatchObject({
      code: 64,
      stderr: expect.stringMatching(/only this.*--dns/),
    });
  const ownAddress = await home.finish(['check', '--serve-dns=:53', `--dns=${US}`]);
  expect(ownAddress).toMatchObject({ code: 64, stderr: expect.stringContaining('this name server itself') });

  await home.dnsmasq(PROVIDER, everyNameAt('127.0.0.1'));
  await home.listServer();
  const flags = [...SERVING, '--block-list=http://lists.test/ads'];
  const first = await home.proxy([...flags, `--dns=${PROVIDER}`]);
  expect([await home.address('ads.test'), first.stderr]).toEqual(['0.0.0.0', '']);
  first.child.kill();
  await first.exit;

  const place = '/run/systemd/resolve';
  await home.run(['sh', '-c', `mkdir -p ${place}; echo nameserver ${PROVIDER} > ${place}/resolv.conf`]);
  await home.proxy(flags);
  expect([await home.address('ads.test'), await home.address('a.test')]).toEqual(['0.0.0.0', '127.0.0.1']);
});

test('a private server that has a name is found without us, or a message says what to do', async () => {
  const home = await house(US);
  const { cert, key } = certificate(undefined, 'dns.test');
  const config = `server:
    interface: 127.0.0.53@853
    tls-service-pem: "${cert}"
    tls-service-key: "${key}"
    username: ""
    chroot: ""
    pidfile: ""
    use-syslog: no
    module-config: "iterator"
    local-zone: "." static
    local-zone: "test." redirect
    local-data: "test. 60 A 127.0.0.1"`;
  await home.serve(['unbound', '-d', '-c', file('unbound.conf', config)], /start of service/);
  await home.listServer();
  const env = { NODE_EXTRA_CA_CERTS: cert };
  const flags = [...SERVING, '--dns=tls://dns.test'];
  const list = '--block-list=http://lists.test/ads';
  async function expectToWork(...more: string[]) {
    const proxy = await home.proxy([...flags, list, ...more], env);
    const answers = [await home.address('ads.test'), await home.address('a.test')];
    expect([...answers, proxy.stderr]).toEqual(['0.0.0.0', '127.0.0.1', '']);
    proxy.child.kill();
    await proxy.exit;
  }

  const failed = await home.finish(['127.0.0.1:0', ...flags, list], env);
  expect(failed).toMatchObject({ code: 64, stderr: expect.stringMatching(/dns.test cannot be .*\[hosts\]/) });
  await expectToWork(`--config=${file('leproxy.toml', '[hosts]\n"dns.test" = "127.0.0.53"')}`);
  home.write('hosts', '127.0.0.53 dns.test\n');
  await expectToWork();
  home.write('hosts', '');
  home.write('resolv.conf', resolvConf(US, PROVIDER));
  await home.dnsmasq(PROVIDER, everyNameAt('127.0.0.53'));
  await expectToWork();

  home.write('resolv.conf', `search lan\n${resolvConf(ROUTER)}`);
  await home.router();
  const proxy = await home.proxy(flags, env);
  expect(await home.status('a.test')).toBe('SERVFAIL');
  await proxy.output(/no DNS server answers .* put the address of dns.test in \[hosts\]/);
});

test.each([1, 3])('a loop through the router ends, with one warning (%i workers)', async (workers) => {
  const home = await house(ROUTER);
  await home.router();
  const proxy = await home.proxy([...SERVING, `--workers=${workers}`]);
  for (const name of ['a.test', 'b.test', 'c.test']) expect(await home.status(name)).toBe('SERVFAIL');
  expect(await home.status('d.test', `@${ROUTER}`)).toBe('SERVFAIL');
  await proxy.output(/queries loop, as the DNS server 192.168.1.1:53 /);
  expect(proxy.stderr.trim().split('\n')).toHaveLength(1);
  expect(count(proxy.stdout, '.test')).toBeLessThan(50);
  expect(proxy.stdout).not.toContain('leproxy-loop');
});

test.each([1, 3])('names that the router passes back to us do not exist (%i workers)', async (workers) => {
  const home = await house(US);
  await home.router();
  const provider = await home.dnsmasq(PROVIDER, everyNameAt('127.0.1.2'));
  const flags = [`--dns=${PROVIDER}`, `--local-dns=lan=${ROUTER}`, `--workers=${workers}`];
  const proxy = await home.proxy([...SERVING, ...flags]);
  for (const query of [['a.lan'], ['b.lan'], ['99.1.168.192.in-addr.arpa', 'PTR']])
    expect(await home.status(...query)).toBe('NXDOMAIN');
  expect(await proxy.addresses('c.lan')).toEqual([]);
  expect([await home.address('tv.lan'), await proxy.addresses('tv.lan')]).toEqual([
    '192.168.1.30',
    ['192.168.1.30'],
  ]);
  expect(await home.dig('30.1.168.192.in-addr.arpa', 'PTR', '+short')).toBe('tv.lan.\n');
  expect([await provider.asked(), proxy.stderr]).toEqual([[], '']);
});
