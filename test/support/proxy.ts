// A proxy in this process, with every setting within reach.
import { EventEmitter, once } from 'node:events';
import { onTestFinished } from 'vitest';
import { tcp } from '../../src/index.js';
import { fastPathWorks } from '../../src/io/fast-path.js';
import { fromPublic } from '../../src/library/adapter.js';
import { PROXY } from '../../src/net/listener.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { onlyExit, Router } from '../../src/routing/router.js';
import { Server } from '../../src/server/server.js';
import { localSlots } from '../../src/server/settings.js';
import { manual } from './servers.js';
import { dial } from './wire.js';

export const BOTH_PATHS = [
  { path: 'fast path', fastPath: true },
  { path: 'fallback', fastPath: false },
];

export async function proxy({
  connector = tcp(),
  rules,
  maxConnections = 1000,
  path,
  fastPath = true,
  ...settings
} = {}) {
  const own = new ListenerTable();
  const slots = localSlots(maxConnections);
  const changes = new EventEmitter();
  const release = () => {
    slots.release();
    changes.emit('change');
  };
  const server = new Server(
    {
      router: new Router(onlyExit(fromPublic(connector)), { own, rules }),
      allowedClients: [],
      balancers: [],
      connectTimeout: 20_000,
      handshakeTimeout: 20_000,
      idleTimeout: 0,
      ...settings,
    },
    own,
    { take: slots.take, release },
    async () => fastPath && fastPathWorks(),
  );
  const seen = { request: [], refused: [], transfer: [], warning: [] };
  for (const name of Object.keys(seen)) {
    server.events.on(name, (event) => {
      seen[name].push(event);
      changes.emit('change');
    });
  }
  const endpoint = path ? { path } : { host: '127.0.0.1', port: 0 };
  const { port } = (await server.listen({ ...PROXY, endpoint })).endpoint;
  onTestFinished(() => server.close(0));

  const until = async (condition) => {
    while (!condition()) await once(changes, 'change');
  };
  return {
    server,
    port,
    seen,
    until,
    dial: () => dial(path ?? port),
    /** Waits until it holds no connection. */
    emptied: () => until(() => server.connectionCount === 0),
  };
}

/** A proxy, a client of it, and an origin whose side the test plays. */
export async function scene(settings?) {
  const [running, origin] = await Promise.all([proxy(settings), manual()]);
  return { ...running, origin, at: origin.authority, client: await running.dial() };
}

/** The same with a tunnel open, whose other end is `far`. */
export async function tunnel(settings?) {
  const parts = await scene(settings);
  await parts.client.connect(parts.at);
  return { ...parts, far: await parts.origin.next() };
}

/** A connector that waits for the test: `next()` gives the dial that is under way. */
export function heldConnector() {
  const dials = new EventEmitter();
  const connect = (destination, { signal }) =>
    new Promise((resolve, reject) => {
      dials.emit('dial', { signal, reject, proceed: () => resolve(tcp().connect(destination)) });
    });
  return { connect, next: async () => (await once(dials, 'dial'))[0] };
}
