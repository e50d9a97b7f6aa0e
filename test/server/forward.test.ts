import { describe, expect, test } from 'vitest';
import { Destination, RuleSet, tcp } from '../../src/index.js';
import { FORWARD } from '../../src/net/listener.js';
import { portScene } from '../support/ports.js';
import { BOTH_PATHS } from '../support/proxy.js';
import { closedPort } from '../support/servers.js';
import { dial as dialPort } from '../support/wire.js';

const scene = (settings?) => portScene({ ...FORWARD, destination: 'db.test:5432' }, settings);

/** The reset may come before the client has seen its connection open. */
const isReset = (port) =>
  dialPort(port).then(
    (client) => client.wasReset(),
    ({ code }) => code === 'ECONNRESET',
  );

describe.each(BOTH_PATHS)('on the $path', ({ fastPath }) => {
  test('the server may speak first, and each direction ends on its own', async () => {
    const { dial, origin, dialled, port, seen, emptied } = await scene({ fastPath });
    const client = await dial();
    const far = (await origin.next()).send('220 ready');
    expect(await client.read(9)).toBe('220 ready');
    client.end('quit');
    expect(await far.rest()).toBe('quit');
    far.end('bye');
    expect(await client.rest()).toBe('bye');
    await emptied();
    expect(dialled).toEqual(['db.test:5432']);
    expect(seen.request).toMatchObject([{ protocol: 'forward', outcome: 'ok', listener: port }]);
    expect(seen.transfer).toMatchObject([{ bytesUp: 4, bytesDown: 12 }]);
  });

  test('what a client sends and ends before the dial is over still arrives', async () => {
    const { dial, origin } = await scene({ fastPath });
    (await dial()).end('all');
    expect(await (await origin.next()).rest()).toBe('all');
  });

  test('a failed dial and a block reset the client', async () => {
    const closed = Destination.of('127.0.0.1', await closedPort());
    for (const [settings, outcome] of [
      [{ connector: { connect: () => tcp().connect(closed) } }, 'failed'],
      [{ rules: new RuleSet({ block: [':5432'] }) }, 'blocked'],
    ]) {
      const { port, seen, emptied } = await scene({ fastPath, ...settings });
      expect(await isReset(port)).toBe(true);
      await emptied();
      expect(seen).toMatchObject({ request: [{ protocol: 'forward', outcome }], refused: [] });
    }
  });
});

test('no client of the proxy reaches the port of a forward', async () => {
  const { dialProxy, port, seen } = await scene();
  expect(await (await dialProxy()).connect(`127.0.0.1:${port}`)).toBe(403);
  expect(seen.request).toMatchObject([{ error: { message: 'blocked by the guard on the forward port' } }]);
});
