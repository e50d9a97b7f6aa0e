// Scenarios for forwards and transparent ports: the traffic of the other scenarios, with no proxy handshake.
import assert from 'node:assert/strict';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import { SITE } from './dns.mjs';
import { httpScenarios } from './plain-http.mjs';
import { inTunnel, TUNNEL_PLAYS } from './tunnels.mjs';

/** Each has the port of every origin. */
export const [TRANSPARENT_HOST, FORWARD_HOST] = ['127.0.0.4', '127.0.0.5'];

const secureContext = tls.createSecureContext();

function newHello() {
  return new Promise((resolve) => {
    const write = (hello) => {
      resolve(hello.toString('latin1'));
      setImmediate(() => client.destroy());
    };
    const client = tls.connect({ socket: new Duplex({ read() {}, write }), servername: SITE, secureContext });
  });
}

async function openForward({ stage, client }) {
  const { path, arrival } = stage.expectTunnel();
  await client.write(`TUNNEL ${path}\r\n\r\n`);
  return arrival;
}

async function openWithHello(scene) {
  const hello = await newHello();
  const cutAt = scene.random.below(hello.length);
  for (const piece of [hello.slice(0, cutAt), hello.slice(cutAt)]) await scene.client.write(piece);
  const tunnel = await openForward(scene);
  assert.equal(tunnel.origin.hello, hello, 'the hello was changed');
  return tunnel;
}

const tunnelsOpenedBy = (open) =>
  Object.entries(TUNNEL_PLAYS).map(([name, play]) => [name, inTunnel(play, open)]);

/** Plays one of `scenarios` with a client that has connected to `host`. */
const at = (host, scenarios) => (scene) => {
  const { stage, random, port, address, note } = scene;
  const [name, play] = random.pick(scenarios);
  note(name);
  return stage.withClient({ host, port, localAddress: address }, (client) =>
    play({ ...scene, client, site: SITE }),
  );
};

export const portScenarios = {
  forward: at(FORWARD_HOST, tunnelsOpenedBy(openForward)),
  'transparent TLS': at(TRANSPARENT_HOST, tunnelsOpenedBy(openWithHello)),
  'transparent HTTP': at(TRANSPARENT_HOST, Object.entries(httpScenarios)),
};
