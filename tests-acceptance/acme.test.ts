// `--acme` with a mock authority. interop/acme.test.ts has a real one.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { mockAuthority, problem } from '../test/support/authority.js';
import { echoServer, file, folder, upstream } from '../test/support/servers.js';
import { basic } from '../test/support/wire.js';
import { BEHIND_BALANCER, dialAs } from './support/balancer.js';
import { curl, finish, PATIENTLY, proxy } from './support/leproxy.js';
import { tlsProxy } from './support/tls.js';
import { replaceWorkers, workersOf } from './support/workers.js';

const GOT = /Got a certificate for/;
const flagsFor = ({ directory }) => [
  '--acme=proxy.test',
  `--acme-directory=${directory}`,
  `--state-dir=${folder()}`,
];

async function handshake(port: number, ALPNProtocols?: string[]) {
  const socket = tls.connect({
    port,
    host: '127.0.0.1',
    servername: 'proxy.test',
    rejectUnauthorized: false,
    ALPNProtocols,
  });
  await once(socket, 'secureConnect');
  // It is reset when the test ends.
  socket.on('error', () => {});
  return Object.assign(socket, { leaf: socket.getPeerCertificate() });
}

test('it renews when the window has passed, by way of the upstream, and that makes no loop', async () => {
  const suggestedWindow = { start: '2001-01-01T00:00:00Z', end: '2001-01-02T00:00:00Z' };
  const authority = await mockAuthority({ renewalInfo: () => ({ body: { suggestedWindow } }) });
  const hop = await upstream('socks5');
  const run = await proxy([...flagsFor(authority), `--proxy=${hop.url}`, '--block-private', '--block=*']);
  await run.output(/to be renewed at/);
  expect(authority.orders).toHaveLength(2);
  expect((await handshake(run.port)).leaf.serialNumber).toBe('8001');
  expect(hop.seen.length).toBe(authority.seen.length);
});

test("a restart and a reload keep to the authority's Retry-After, and check tells the cause", async () => {
  const authority = await mockAuthority({
    newOrder: () => problem(429, 'rateLimited', 'too many', { 'Retry-After': '3600' }),
  });
  const flags = flagsFor(authority);
  const WAITS = /refused the order \(rateLimited\): too many; the next attempt is at (\S+)/;
  const first = await proxy(flags);
  expect((await first.output(WAITS))[1]).toMatch(/Z$/);
  const asked = authority.seen.length;
  first.child.kill('SIGKILL');
  await first.exit;
  const second = await proxy([...flags, '--admin=127.0.0.1:0']);
  await second.output(WAITS);
  await second.reload();
  expect((await finish(['check', ...flags])).stdout).toMatch(/holds no certificate yet[^]*too many/);
  const metrics = await curl(`${await second.adminUrl()}/metrics`);
  expect(Number(/^leproxy_acme_next_attempt_timestamp_seconds (\d+)/m.exec(metrics)[1])).toBeGreaterThan(
    Date.now() / 1000 + 3500,
  );
  expect(authority.seen).toHaveLength(asked);
});

test('a reload orders for new names; new workers show the challenge only to the authority, and a stop is prompt', async () => {
  const authority = await mockAuthority({}, () => ({ lifeMs: 6 * 86_400_000 }));
  const settings = (names: string[]) =>
    `acme = ${JSON.stringify(names)}\nacme-directory = "${authority.directory}"\nstate-dir = "state"\n`;
  const config = file('leproxy.toml', settings(['old.test']));
  const run = await proxy([`--config=${config}`, '--workers=2']);
  await run.output(GOT);
  await expect(handshake(run.port, ['acme-tls/1'])).rejects.toThrow(/no application protocol/);

  writeFileSync(config, `${settings(['old.test'])}acme-email = "ann@example.org"`);
  await run.reload();
  await expect.poll(() => authority.accounts[0].contact, PATIENTLY).toEqual(['mailto:ann@example.org']);

  authority.overrides.challenge = () => new Promise(() => {});
  writeFileSync(config, settings(['proxy.test']));
  await run.reload();
  await expect.poll(() => authority.asked('challenge'), PATIENTLY).toHaveLength(2);
  await replaceWorkers(run, workersOf(run));
  await expect.poll(() => run.dial().then(Boolean, () => false), PATIENTLY).toBe(true);
  expect((await handshake(run.port, ['h2', 'acme-tls/1'])).leaf.subjectaltname).toBe('DNS:old.test');
  const proof = await handshake(run.port, ['acme-tls/1']);
  expect([proof.alpnProtocol, proof.leaf.subjectaltname]).toEqual(['acme-tls/1', 'DNS:proxy.test']);
  proof.write('GET /pac HTTP/1.1\r\nHost: proxy.test\r\n\r\n');
  expect(await proof.toArray()).toEqual([]);

  const stoppedAt = performance.now();
  run.child.kill();
  expect(await run.exit).toBe(0);
  expect(performance.now() - stoppedAt).toBeLessThan(5000);
  expect(run.stderr).not.toMatch(/certificate|acme/);
});

test('before the first certificate, another host gets a challenge without TLS, and nothing else', async () => {
  const authority = await mockAuthority({
    authorization(usual) {
      const { body } = usual() as { body: { challenges: object[] } };
      return { body: { ...body, challenges: body.challenges.slice(0, 1) } };
    },
    challenge: () => new Promise(() => {}),
  });
  const flags = [...flagsFor(authority), '--require-tls', ...BEHIND_BALANCER];
  const [run, echo] = [await proxy(flags, { listen: 'ann:secret@127.0.0.1:0' }), await echoServer()];
  await expect.poll(() => authority.asked('challenge'), PATIENTLY).toHaveLength(1);
  const stranger = () => dialAs('198.51.100.7', run.port);
  const fetch = async (target: string) =>
    (await stranger()).send(`GET ${target} HTTP/1.1\r\nHost: proxy.test\r\n\r\n`).message();
  const path = '/.well-known/acme-challenge/token';
  expect((await fetch(path)).body).toMatch(/^token\.[\w-]{43}$/);
  for (const target of ['/pac', `http://${echo.authority}${path}`])
    expect((await fetch(target)).body).toContain('TLS is required');
  expect(await (await stranger()).connect(echo.authority, basic('ann:secret'))).toBe(403);
  expect(await (await stranger()).socks5('127.0.0.1', echo.port, ['ann', 'secret'])).toBe('no method');
});

test("another directory gets an order at once, and the old authority's certificate is served until then", async () => {
  const [old, next] = [await mockAuthority(), await mockAuthority({}, () => ({ serial: 7 }))];
  const settings = ({ directory }) =>
    `acme = "proxy.test"\nacme-directory = "${directory}"\nstate-dir = "state"\n`;
  const config = file('leproxy.toml', settings(old));
  const run = await proxy([`--config=${config}`]);
  await run.output(GOT);
  next.overrides.finalize = async (usual) => {
    expect((await handshake(run.port)).leaf.serialNumber).toBe('8000');
    return usual();
  };
  writeFileSync(config, settings(next));
  await run.reload();
  await run.output(GOT, 2);
  expect((await handshake(run.port)).leaf.serialNumber).toBe('8007');
  expect(run.stdout).toContain(`terms of service: ${next.url}/terms`);
  expect([old.orders.length, next.orders.length]).toEqual([1, 1]);
});

test('it starts with an expired certificate while the authority is down, says so, and renews once it is back', async () => {
  let validity: object = { from: Date.UTC(2001, 0) };
  const authority = await mockAuthority({}, () => validity);
  const flags = flagsFor(authority);
  const first = await proxy(flags);
  await first.output(GOT);
  authority.overrides.directory = () => ({ status: 503 });
  first.child.kill();
  await first.exit;

  const run = await proxy(flags);
  await run.output(/expired at 2001-\S+, and is not renewed yet: .*status 503/);
  await run.output(/the next attempt is at \S+, or after a reload/);
  expect((await handshake(run.port)).leaf.valid_to).toContain('2001');
  delete authority.overrides.directory;
  validity = {};
  await run.reload();
  await run.output(GOT);
  expect(Date.parse((await handshake(run.port)).leaf.valid_to)).toBeGreaterThan(Date.now());
});

test('the metrics and the status have the expiry of a certificate from files', async () => {
  const run = await tlsProxy(['--admin=127.0.0.1:0']);
  const metrics = await curl(`${await run.adminUrl()}/metrics`);
  const { leaf } = await handshake(run.port);
  expect(metrics).toContain(
    `\nleproxy_certificate_expiry_timestamp_seconds ${Date.parse(leaf.valid_to) / 1000}\n`,
  );
  expect(metrics).not.toContain('acme');
  const { certificateExpiresAt } = JSON.parse(await curl(`${await run.adminUrl()}/api/status`));
  expect(certificateExpiresAt).toBe(Date.parse(leaf.valid_to));
});
