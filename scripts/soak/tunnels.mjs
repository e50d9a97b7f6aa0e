// Scenarios for tunnels, and for clients that never get one.
import assert from 'node:assert/strict';
import { expectCut, planBody, receiveBody, sendBody } from './body.mjs';

const port16 = (port) => String.fromCharCode(port >> 8, port & 255);
const socks4Granted = async (client) => (await client.text(8))[1] === '\x5a';

const HANDSHAKES = {
  connect: {
    request: (port) => `CONNECT 127.0.0.1:${port} HTTP/1.1\r\n\r\n`,
    granted: async (client) => (await client.head()).start[1] === '200',
  },
  socks4: { request: (port) => `\x04\x01${port16(port)}\x7f\0\0\x01\0`, granted: socks4Granted },
  socks4a: {
    request: (port) => `\x04\x01${port16(port)}\0\0\0\x01\x00127.0.0.1\0`,
    granted: socks4Granted,
  },
  socks5: {
    request: (port) => `\x05\x01\0\x05\x01\0\x01\x7f\0\0\x01${port16(port)}`,
    granted: async (client) => (await client.text(12))[3] === '\0',
  },
};
const UPGRADE = 'Connection: Upgrade\r\nUpgrade: soak\r\n\r\n';

/** Gives the origin's end of a new tunnel, and a function that hands it back. */
async function openByHandshake({ stage, random, client, port, note }) {
  const kind = note(random.pick([...Object.keys(HANDSHAKES), 'upgrade']));
  const { path, arrival } = stage.expectTunnel();
  if (kind === 'upgrade') {
    await client.write(`GET http://127.0.0.1:${port}${path} HTTP/1.1\r\n${UPGRADE}`);
    await (await arrival).origin.write(`HTTP/1.1 101 Switching Protocols\r\n${UPGRADE}`);
    assert.equal((await client.head()).start[1], '101');
    return arrival;
  }
  const { request, granted } = HANDSHAKES[kind];
  const greeting = `TUNNEL ${path}\r\n\r\n`;
  const early = random.below(greeting.length);
  await client.write(request(port) + greeting.slice(0, early));
  assert(await granted(client), 'the tunnel was refused');
  await client.write(greeting.slice(early));
  return arrival;
}

/** Runs `play` with the two ends of a tunnel, in either order. */
export const inTunnel =
  (play, open = openByHandshake) =>
  async (scene) => {
    const { random, client, note } = scene;
    const { origin, release } = await open(scene);
    const clientFirst = note(random.pick(['client first', 'origin first'])) === 'client first';
    const ends = clientFirst ? [client, origin] : [origin, client];
    try {
      await play(...ends, planBody(random, 'close'), planBody(random, 'close'), random);
    } finally {
      origin.leave('close');
      release();
    }
  };

function carry(from, to, body) {
  return Promise.all([sendBody(from, body).then(() => from.leave('end')), receiveBody(to, body)]);
}

const pickHandshake = ({ random, note }) => HANDSHAKES[note(random.pick(Object.keys(HANDSHAKES)))];

/** What the two ends of an open tunnel may do. */
export const TUNNEL_PLAYS = {
  'tunnel, both ways at once': (first, second, there, back) =>
    Promise.all([carry(first, second, there), carry(second, first, back)]),

  'tunnel, answer behind a half-close': async (first, second, there, back) => {
    await carry(first, second, there);
    await carry(second, first, back);
  },

  'tunnel, reset': async (first, second, there, back, random) => {
    if (random.chance(0.5)) void sendBody(second, back);
    await Promise.all([
      sendBody(first, there, random.below(there.bytes.length)).then(() => first.leave('reset')),
      expectCut(receiveBody(second, there)),
    ]);
  },

  'tunnel, reset behind a half-close': async (first, second, there, back, random) => {
    await carry(first, second, there);
    await Promise.all([
      sendBody(second, back, random.below(back.bytes.length)).then(() => second.leave('reset')),
      expectCut(receiveBody(first, back)),
    ]);
  },
};

export const tunnelScenarios = {
  ...Object.fromEntries(Object.entries(TUNNEL_PLAYS).map(([name, play]) => [name, inTunnel(play)])),

  async 'tunnel, refused or blocked'(scene) {
    const { stage, random, client } = scene;
    const { request, granted } = pickHandshake(scene);
    await client.write(request(random.pick(Object.values(stage.deadEnds))));
    assert(!(await granted(client)), 'a tunnel to nowhere was granted');
    assert.equal(await client.drain(), 'end');
  },

  async 'handshake or dial, given up'(scene) {
    const { random, client, port, note } = scene;
    const request = pickHandshake(scene).request(port);
    await client.write(random.chance(0.5) ? request : request.slice(0, random.below(request.length)));
    client.leave(note(random.pick(['end', 'close', 'reset'])));
    await client.drain();
  },
};
