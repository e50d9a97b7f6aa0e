import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decode, encode } from 'dns-packet';
import { expect, onTestFinished, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, file, folder, upstream } from '../test/support/servers.js';
import { withAdmin } from './support/admin.js';
import { BEHIND_BALANCER, dialAs, dialFrom } from './support/balancer.js';
import { house, TV } from './support/house.js';
import { finish, PATIENTLY } from './support/leproxy.js';
import { BOB, configFile, configured } from './support/profiles.js';

const [V4, V6] = ['192.0.2.40', '2001:db8::40'];
const OPEN = [...BEHIND_BALANCER, '--allow-unprotected', '--admin-edit'];

test('a name holds in profiles, and shows in check, explain and replay', async () => {
  const toml = `[devices]\ntablet = ["${V4}", "${V6}"]\n[profiles.kids]\nclients = "tablet"\nblock = "b.test"`;
  const config = `--config=${configFile(toml).config}`;
  const line = {
    time: '2027-01-01T00:00:00.000Z',
    event: 'request',
    protocol: 'connect',
    client: V6,
    user: null,
  };
  const log = file(
    'log',
    JSON.stringify({ level: 'info', ...line, host: 'b.test', port: 443, outcome: 'ok' }) + '\n',
  );
  const [check, byName, slip, replay] = await Promise.all([
    finish(['check', config]),
    finish(['explain', 'b.test', '--client=tablet', config]),
    finish(['explain', 'b.test', '--client=tablte', config]),
    finish(['check', `--replay=${log}`, config]),
  ]);
  expect(check.stdout).toContain(`Device tablet: ${V4}, ${V6}\nProfile kids: for devices tablet;`);
  expect(byName.stdout).toMatch(/is blocked\n.*\n {2}device: +tablet\n {2}profiles: +kids/);
  expect(slip.stderr).toContain('(did you mean "tablet"?)');
  expect(replay.stdout).toMatch(/b\.test:443 .* for tablet\n/);
});

test('the API names, renames and forgets devices, and leaves those of the config alone', async () => {
  const args = ['--admin-edit', `--state-dir=${folder()}`];
  const run = await configured('[devices]\ntv = "192.0.2.7"', args);
  const put = async (name, body) =>
    (await run.api('PUT', `/api/devices/${encodeURIComponent(name)}`, body)).status;
  const remove = async (name) => (await run.api('DELETE', `/api/devices/${name}`)).status;
  expect([
    await put('__proto__', { addresses: V4 }),
    await put('__proto__', { addresses: [V4, V6] }),
  ]).toEqual([201, 200]);
  expect(await put('tablet', { addresses: [V4, V6], replaces: '__proto__' })).toBe(200);
  for (const [name, body, status] of [
    ['tv', { addresses: ['192.0.2.8'] }, 409],
    ['box', { addresses: ['192.0.2.7'] }, 409],
    ['box', { addresses: ['192.0.2.7'], replaces: 'tv' }, 409],
    ['box', { addresses: ['192.0.2.8'], replaces: 'none' }, 404],
    ['box', { addresses: [] }, 400],
    ['box', { address: ['192.0.2.8'] }, 400],
    ['192.0.2.8', { addresses: ['192.0.2.8'] }, 400],
  ])
    expect([name, body, await put(name, body)]).toEqual([name, body, status]);
  await run.output(/renamed a device.*__proto__ to tablet/);

  const toml = '[devices]\ntv = "192.0.2.7"\n[profiles.kids]\nclients = "tablet"\nblock = "b.test"';
  expect(await run.rewrite(toml)).toBe(true);
  expect([await remove('tv'), await remove('tablet'), await remove('none')]).toEqual([409, 409, 404]);
  expect(await put('pad', { addresses: [V4], replaces: 'tablet' })).toBe(409);
  run.child.kill('SIGKILL');
  await run.exit;

  const next = await configured(toml, args);
  expect((await next.api('GET', '/api/devices')).body).toEqual([
    { name: 'tv', addresses: ['192.0.2.7'], readOnly: true, profiles: [] },
    { name: 'tablet', addresses: [V4, V6], readOnly: false, profiles: ['kids'] },
  ]);
  const { body } = await next.api('GET', '/api/explain?destination=b.test&client=tablet');
  expect(body).toMatchObject({ decision: 'blocked', device: 'tablet' });
});

test.each([1, 2])(
  'its addresses share their limits, also in open tunnels, with %i worker(s)',
  async (workers) => {
    const echo = await echoServer();
    const run = await configured('quota = "10kB/month"\nclient-connections = 2', [
      ...OPEN,
      `--workers=${workers}`,
      '--log-format=json',
    ]);
    const open = async (address) => {
      const wire = await dialAs(address, run.port);
      return Object.assign(wire, { status: await wire.connect(echo.authority) });
    };
    const [first, second] = [await open(V4), await open(V6)];
    await Promise.all([first.echo('x'.repeat(2000)), second.echo('x'.repeat(2000))]);
    await run.api('PUT', '/api/devices/tablet', { addresses: [V4, V6] });
    expect((await open(V6)).status).toBe(429);
    await run.output(/"client":"2001:db8::40","device":"tablet".*the limit of 2 connection/);

    // Neither address has used as much on its own.
    await first
      .send('x'.repeat(2000))
      .rest()
      .catch(() => {});
    second.end();
    await run.api('PUT', '/api/devices/pad', { addresses: [V4, V6], replaces: 'tablet' });
    expect((await open(V6)).status).toBe(429);
    await run.api('DELETE', '/api/devices/pad');
    expect([(await open(V4)).status, (await open(V6)).status, (await open('192.0.2.41')).status]).toEqual([
      429, 429, 200,
    ]);
  },
);

test('a device keeps its used quota under a new name and address, and leaves none to a stranger', async () => {
  const [echo, args] = [await echoServer(), [...OPEN, '--workers=2', `--state-dir=${folder()}`]];
  const first = await configured('quota = "1kB/month"', args);
  await first.api('PUT', '/api/devices/tablet', { addresses: [V4] });
  const wire = await dialAs(V4, first.port);
  await wire.connect(echo.authority);
  await wire
    .send('x'.repeat(2000))
    .rest()
    .catch(() => {});
  await first.api('PUT', '/api/devices/pad', { addresses: ['192.0.2.41', V6], replaces: 'tablet' });
  await first.api('PUT', '/api/devices/tablet', { addresses: ['192.0.2.42'] });
  first.child.kill();
  await first.exit;

  const run = await configured('quota = "1kB/month"', args);
  const statusFor = async (address) => (await dialAs(address, run.port)).connect(echo.authority);
  const addresses = ['192.0.2.41', V6, V4, '192.0.2.42', '2001:db8::41'];
  expect(await Promise.all(addresses.map(statusFor))).toEqual([429, 429, 200, 200, 200]);
});

test('a user and a device of one name are two people', async () => {
  const echo = await echoServer();
  const run = await configured(
    'users = "users"\ntrust-client = ["127.0.0.3"]\nclient-connections = 1\n[devices]\nbob = "127.0.0.3"',
  );
  const connect = async (...fields) =>
    (await dialFrom('127.0.0.3', run.port)).connect(echo.authority, ...fields);
  expect([await connect(), await connect(BOB), await connect()]).toEqual([200, 200, 429]);
});

test('a sticky pool keeps a device on one member, whichever address it uses', async () => {
  const [echo, ...hops] = [await echoServer(), await upstream('socks5'), await upstream('socks5')];
  const addresses = Array.from({ length: 16 }, (_, i) => `192.0.2.${i + 1}`);
  const toml = `[devices]\ntv = ${JSON.stringify(addresses)}
    [upstreams.a]\nproxy = ["${hops[0].url}"]\n[upstreams.b]\nproxy = ["${hops[1].url}"]
    [upstreams.both]\nof = ["a", "b"]\npick = "sticky"\n[[routes]]\nmatch = ["*"]\nvia = "both"`;
  const run = await configured(toml, OPEN);
  for (const address of addresses) await (await dialAs(address, run.port)).connect(`a.test:${echo.port}`);
  expect(hops.map(({ seen }) => seen.length).sort()).toEqual([0, 16]);
});

test('the name server knows a device by its name', async () => {
  const { config } = configFile(
    `[devices]\ntv = "${TV}"\n[profiles.screens]\nclients = "tv"\nblock = "site.test"`,
  );
  const run = await house([`--config=${config}`, '--log-format=json']);
  await run.lookUp('site.test');
  await run.output(/"protocol":"dns".*"device":"tv".*profile screens/);
});

test('names are suggested from [hosts] and --local-dns, which is asked once, and from no other server', async () => {
  const [router, asked, outside] = [createSocket('udp4'), [], await dnsServer()];
  onTestFinished(() => void router.close());
  router.on('message', (message, peer) => {
    const { id, questions } = decode(message);
    const { name } = questions[0];
    asked.push(name);
    const answers = name.startsWith('3.') ? [{ type: 'PTR', name, data: 'annas-ipad.lan' }] : [];
    router.send(encode({ type: 'response', id, flags: 0x180, questions, answers }), peer.port, peer.address);
  });
  await once(router.bind(0, '127.0.0.1'), 'listening');
  const { config } = configFile(
    'block = ["b.test"]\n[hosts]\n"nas.lan" = "10.0.0.5"\n[devices]\ntv = "10.0.0.6"',
  );
  const servers = [`--dns=${outside.authority}`, `--local-dns=lan=127.0.0.1:${router.address().port}`];
  const run = await withAdmin([`--config=${config}`, ...BEHIND_BALANCER, '--allow-unprotected', ...servers]);
  // These addresses are only named in a PROXY header.
  for (const address of ['10.0.0.3', '10.0.0.4', '10.0.0.5', '10.0.0.6', V4])
    await (await dialAs(address, run.port)).connect('b.test:443');
  const suggested = async () =>
    Object.fromEntries(
      (await run.api('GET', '/api/unnamed-devices')).body.map((each) => [each.address, each.suggestion]),
    );
  const expected = { '10.0.0.3': 'annas-ipad', '10.0.0.4': null, '10.0.0.5': 'nas', [V4]: null };
  await expect.poll(suggested, PATIENTLY).toEqual(expected);
  expect(await suggested()).toEqual(expected);
  expect([asked.sort(), outside.seen]).toEqual([['3.0.0.10.in-addr.arpa', '4.0.0.10.in-addr.arpa'], []]);
});
