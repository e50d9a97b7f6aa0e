import { describe, expect, test } from 'vitest';
import { FORWARD, TRANSPARENT } from '../../src/net/listener.js';
import { parseRange } from '../../src/net/range.js';
import { afterReload, recheckAll } from '../../src/server/recheck.js';
import { portScene } from '../support/ports.js';
import { dial } from '../support/wire.js';
import { helloTo } from '../wire/tls-hellos.js';

const [BALANCER, OTHER_HOST] = ['127.0.0.2', '192.0.2.7'];
const [LAN, LOOPBACK] = [[parseRange('192.0.2.0/24')], [parseRange('127.0.0.1')]];
const authenticate = () => true;
const HELLO = helloTo('a.test');

/** Gives nothing if the reset came before the connection was seen to open. */
async function visit(port, from = 'loopback') {
  const localAddress = from === 'loopback' ? undefined : BALANCER;
  const client = await dial({ port, localAddress }).catch(() => undefined);
  return client?.send((localAddress ? `PROXY TCP4 ${from} 127.0.0.1 50000 443\r\n` : '') + HELLO);
}

describe.each([TRANSPARENT, { ...FORWARD, destination: 'a.test:443' }])('a $kind port', (listener) => {
  const scene = (settings) => portScene(listener, { balancers: [parseRange(BALANCER)], ...settings });

  test.each([
    ['loopback', 'no setting', {}],
    [OTHER_HOST, '--allow-client', { allowedClients: LAN }],
    [OTHER_HOST, '--require-tls', { allowedClients: LAN, requireTls: true }],
    [OTHER_HOST, 'logins and --trust-client', { authenticate, trustedClients: LAN }],
    ['loopback', 'logins and --trust-client', { authenticate, trustedClients: LOOPBACK }],
  ])('admits %s under %s, also when it is checked again', async (from, _, settings) => {
    const { port, origin, server } = await scene(settings);
    const client = await visit(port, from);
    const far = await origin.next();
    expect(await far.read(HELLO.length)).toBe(HELLO);
    recheckAll(server.connections, afterReload);
    far.send('still');
    expect(await client.read(5)).toBe('still');
  });

  test.each([
    [OTHER_HOST, 'no setting', {}],
    [OTHER_HOST, '--allow-unprotected', { allowUnprotected: true }],
    [OTHER_HOST, 'logins and --allow-client', { authenticate, allowedClients: LAN }],
    ['loopback', 'logins', { authenticate, trustedClients: LAN }],
  ])('turns %s away under %s', async (from, _, settings) => {
    const { port, dialled, seen, until } = await scene(settings);
    expect((await (await visit(port, from))?.rest()) ?? '').toBe('');
    await until(() => seen.refused.length > 0);
    expect(seen).toMatchObject({ refused: [{ protocol: listener.kind, kind: 'client' }], request: [] });
    expect(dialled).toEqual([]);
  });

  test('cuts a client that only --allow-unprotected would still admit', async () => {
    const { port, origin, server, seen } = await scene({ allowedClients: LAN });
    const client = await visit(port, OTHER_HOST);
    await (await origin.next()).read(HELLO.length);
    server.settings = { ...server.settings, allowedClients: [], allowUnprotected: true };
    recheckAll(server.connections, afterReload);
    expect(await client.wasReset()).toBe(true);
    expect(seen.request.at(-1).error.message).toBe('this client address is not allowed');
  });

  test('keeps to the limit of connections', async () => {
    const { port, origin, dialled, seen, until } = await scene({ maxConnections: 1 });
    await visit(port);
    await origin.next();
    await visit(port);
    await until(() => seen.refused.length > 0);
    expect([seen.refused, dialled.length]).toMatchObject([[{ kind: 'busy' }], 1]);
  });
});
