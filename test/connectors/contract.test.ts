// What every connector promises. The test plays the far side, one step of the handshake at a time.
import { getEventListeners, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { describe, expect, test, vi } from 'vitest';
import { fromPublic, toPublic } from '../../src/library/adapter.js';
import { notAdmitted } from '../../src/routing/asker.js';
import { onlyExit, Router } from '../../src/routing/router.js';
import { certificate, closedPort, folder, manual } from '../support/servers.js';
import { head, SOCKS4_OK, SOCKS5_OK, Wire } from '../support/wire.js';
import { failure, fakeClock, members, resolvesTo, watchDials, tcpWith } from './support.js';
import * as lib from '../../src/index.js';

const login = { user: 'u', password: 'p' };

/** Each step reads a request and gives the answer to it. */
const step = (read, answer) => async (wire) => read(wire).then(() => answer);
const HTTP = [step((wire) => wire.head(), head('HTTP/1.1 200 OK'))];
const SOCKS4 = [step((wire) => wire.until('localhost\0'), SOCKS4_OK)];
const SOCKS5 = [step((wire) => wire.read(3), '\x05\x00'), step((wire) => wire.socks5Message(), SOCKS5_OK)];
const SOCKS5_LOGIN = [
  step((wire) => wire.read(4), '\x05\x02'),
  step((wire) => wire.read(5), '\x01\x00'),
  SOCKS5[1],
];

const around = (wrap) => ({ steps: HTTP, create: ({ proxy }) => wrap(lib.httpHop({ proxy })) });
const twice = (pool) => around((hop) => pool([hop, hop]));

const SUBJECTS = {
  tcp: { steps: [], create: () => tcpWith({ resolver: resolvesTo('127.0.0.1') }) },
  unixSocket: { steps: [], unix: true, create: ({ path }) => lib.unixSocket(path) },
  tls: {
    steps: [],
    secure: true,
    create: ({ ca }) => lib.tls(tcpWith({ resolver: resolvesTo('127.0.0.1') }), { ca }),
  },
  httpHop: around((hop) => hop),
  'httpHop over tls': {
    steps: HTTP,
    secure: true,
    create: ({ proxy, ca }) => lib.httpHop({ proxy, via: lib.tls(lib.tcp(), { ca }) }),
  },
  socks4Hop: { steps: SOCKS4, create: ({ proxy }) => lib.socks4Hop({ proxy }) },
  socks5Hop: { steps: SOCKS5, create: ({ proxy }) => lib.socks5Hop({ proxy }) },
  'socks5Hop with a login': { steps: SOCKS5_LOGIN, create: ({ proxy }) => lib.socks5Hop({ proxy, login }) },
  'socks://': { steps: SOCKS5, create: ({ proxy }) => lib.chain([`socks://${proxy}`]) },
  chain: {
    steps: [...SOCKS5, ...HTTP, ...SOCKS4],
    create: ({ proxy }) => lib.chain([`socks5://${proxy}`, 'http://b.test', 'socks4://c.test']),
  },
  timeout: around((hop) => lib.timeout(hop, 60_000)),
  delay: { ...around((hop) => lib.delay(hop, 1)), waits: true },
  retry: around((hop) => lib.retry(hop, 3)),
  swappable: around((hop) => lib.swappable(hop)),
  selective: around((hop) => lib.selective([{ match: ['localhost'], via: hop }], lib.reject())),
  router: around((hop) => toPublic(new Router(onlyExit(fromPublic(hop))).connectorFor(notAdmitted()))),
  failover: twice(lib.failover),
  random: twice(lib.random),
  roundRobin: twice(lib.roundRobin),
  race: around((hop) => lib.race([hop, lib.httpHop({ proxy: 'b.test:1', via: members('down')[0] })])),
  "a user's own wrapper": around((hop) =>
    lib.timeout({ connect: (destination, options) => hop.connect(destination, { ...options }) }, 60_000),
  ),
};

async function setUp({ create, steps, unix, secure, waits }, { dead = false } = {}) {
  const path = unix && join(folder(), 'far.sock');
  const far = dead ? { port: await closedPort() } : await manual(path || undefined);
  const files = secure && certificate();
  const [cert, key] = files ? [readFileSync(files.cert), readFileSync(files.key)] : [];
  const connector = create({ proxy: `127.0.0.1:${far.port}`, path, ca: cert });
  const dials = watchDials();
  const controller = new AbortController();
  // It counts timers. It runs only for a subject that waits.
  fakeClock({ running: Boolean(waits) });

  async function accept() {
    if (!secure) return far.next();
    const [raw] = await once(far.server, 'connection');
    const socket = new TLSSocket(raw.removeAllListeners('data'), { isServer: true, cert, key });
    return new Wire(socket);
  }

  const connect = () =>
    connector.connect(lib.Destination.of('localhost', far.port ?? 1), { signal: controller.signal });

  /** Plays the whole handshake. `deliver` sends the last answer. */
  async function open(deliver = (wire, answer) => wire.send(answer)) {
    const connecting = connect();
    const wire = await accept();
    for (const next of steps.slice(0, -1)) wire.send(await next(wire));
    await deliver(wire, (await steps.at(-1)?.(wire)) ?? '');
    return { socket: await connecting, wire };
  }

  function expectNothingLeft(socketsOpen = 0) {
    expect(dials.filter(({ socket }) => !socket.destroyed)).toHaveLength(socketsOpen);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  }

  async function expectAbort(connecting) {
    const reason = new Error('no longer wanted');
    const failed = failure(connecting);
    controller.abort(reason);
    expect(await failed).toBe(reason);
    await new Promise(setImmediate);
    expectNothingLeft();
  }

  return { far, dials, controller, accept, connect, open, expectNothingLeft, expectAbort };
}

describe.each(Object.entries(SUBJECTS))('%s', (_name, subject) => {
  test('carries every byte value both ways, and keeps no timer or listener', async () => {
    const { open, expectNothingLeft } = await setUp(subject);
    const { socket, wire } = await open();
    const bytes = String.fromCharCode(...Array(256).keys()).repeat(1000);
    const near = new Wire(socket).send(bytes);
    expect(await wire.send(bytes).read(bytes.length)).toBe(bytes);
    expect(await near.read(bytes.length)).toBe(bytes);
    expectNothingLeft(1);
  });

  test('still reads after it has ended its own side', async () => {
    const { socket, wire } = await (await setUp(subject)).open();
    const near = new Wire(socket).end('question');
    expect(await wire.rest()).toBe('question');
    wire.end('answer');
    expect(await near.rest()).toBe('answer');
  });

  test('keeps bytes and an end that come with the reply, and still writes', async () => {
    const { socket, wire } = await (await setUp(subject)).open((far, answer) => far.end(`${answer}220 hi`));
    await new Promise(setImmediate);
    const near = new Wire(socket);
    expect(await near.rest()).toBe('220 hi');
    await new Promise(setImmediate);
    near.end('bye');
    expect(await wire.rest()).toBe('bye');
  });

  test('reads a reply that comes a byte at a time', async () => {
    const { socket } = await (await setUp(subject)).open((far, answer) => far.drip(`${answer}hi`));
    expect(await new Wire(socket).read(2)).toBe('hi');
  });

  test('leaves an open socket alone on a later abort', async () => {
    const { open, controller } = await setUp(subject);
    const { socket, wire } = await open();
    controller.abort();
    socket.write('still here');
    expect(await wire.read(10)).toBe('still here');
  });

  test('dials nothing when aborted beforehand', async () => {
    const { connect, controller, dials } = await setUp(subject);
    controller.abort();
    expect(await failure(connect())).toBe(controller.signal.reason);
    expect(dials).toEqual([]);
  });

  test('rejects and leaves nothing open when aborted at once', async () => {
    const { connect, expectAbort } = await setUp(subject);
    await expectAbort(connect());
  });

  test.each([...subject.steps.keys()])(
    'rejects and leaves nothing open when aborted before answer %i',
    async (stage) => {
      const { connect, accept, expectAbort } = await setUp(subject);
      const connecting = connect();
      const wire = await accept();
      for (const next of subject.steps.slice(0, stage)) wire.send(await next(wire));
      await wire.drip((await subject.steps[stage](wire)).slice(0, 1));
      await expectAbort(connecting);
    },
  );

  if (subject.secure) {
    test('rejects and leaves nothing open when aborted in the TLS handshake', async () => {
      const { connect, far, expectAbort } = await setUp(subject);
      const connecting = connect();
      await (await far.next()).read(1);
      await expectAbort(connecting);
    });
  }

  test('fails with a ProxyError and leaves nothing open when nobody listens', async () => {
    const { connect, expectNothingLeft } = await setUp(subject, { dead: true });
    expect(await failure(connect())).toBeInstanceOf(lib.ProxyError);
    expectNothingLeft();
  });
});
