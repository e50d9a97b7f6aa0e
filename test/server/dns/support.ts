// The name server in this process, with a scripted server behind it, and its clients.
import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import packet from 'dns-packet';
import { onTestFinished } from 'vitest';
import { loadConfig } from '../../../src/daemon/load-config.js';
import { serverSettings } from '../../../src/daemon/server-settings.js';
import { NAME_SERVER, portOf } from '../../../src/net/listener.js';
import { ListenerTable } from '../../../src/net/listener-table.js';
import { Upstreams } from '../../../src/routing/upstreams.js';
import { serveQueries } from '../../../src/server/dns/tcp.js';
import { serveDatagrams } from '../../../src/server/dns/udp.js';
import { Server } from '../../../src/server/server.js';
import { localSlots } from '../../../src/server/settings.js';
import { fromConfig } from '../../config/support.js';
import { recordsOf, scriptedServer } from '../../dns/support.js';
import { dial, port16 } from '../../support/wire.js';

export const ADDRESSES = ['192.0.2.1', '2001:db8::1'];
export const everyName = (question) => recordsOf(question, /^A+$/.test(question.type) ? ADDRESSES : []);

export const opt = (fields = {}) => ({ type: 'OPT', name: '.', udpPayloadSize: 1232, ...fields });

export function queryFor(name, type = 'A', { id = 0x1234, flags = 0, edns = false, ...fields } = {}) {
  const additionals = edns ? [opt(edns)] : [];
  const questions = [{ name, type }];
  return packet.encode({
    type: 'query',
    id,
    flags: packet.RECURSION_DESIRED | flags,
    questions,
    additionals,
    ...fields,
  });
}

export function readReply(bytes: Buffer) {
  const reply = packet.decode(bytes);
  const edns = reply.additionals.find(({ type }) => type === 'OPT');
  const error = edns?.options.find(({ code }) => code === 15)?.data;
  return {
    ...reply,
    bytes,
    edns,
    data: reply.answers.map(({ data }) => data),
    extendedError: error && { code: error.readUInt16BE(), text: error.toString('utf8', 2) },
  };
}

export const framed = (message: Buffer) => port16(message.length) + message.toString('latin1');

export async function nextFrame(wire) {
  const length = Buffer.from(await wire.read(2), 'latin1').readUInt16BE();
  return readReply(Buffer.from(await wire.read(length), 'latin1'));
}

export async function udpClient(port, from = '127.0.0.1') {
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, from), 'listening');
  const messages = on(socket, 'message');
  const send = (message) => socket.send(message, port, '127.0.0.1');
  const next = async () => readReply((await messages.next()).value[0]);
  const exchange = (message) => (send(message), next());
  return { send, next, exchange, ask: (...query) => exchange(queryFor(...query)) };
}

/** With `remote`, clients on loopback count as those of other hosts. */
export async function nameServer(
  args = [],
  { script = everyName, toml = '', remote = false, slots = 100 } = {},
) {
  const upstream = await scriptedServer(script);
  const own = new ListenerTable();
  const warnings = [];
  const warn = (message) => warnings.push(message);
  async function settingsFor(flags, config) {
    const settings = await fromConfig(
      config,
      '--serve-dns=127.0.0.1:0',
      `--dns=${upstream.authority}`,
      ...flags,
    );
    const loaded = await loadConfig(settings, 'start');
    return serverSettings(loaded, { listeners: own, upstreams: new Upstreams(settings, []), warn });
  }
  const server = new Server(await settingsFor(args, toml), own, localSlots(slots));
  onTestFinished(() => server.close(0));
  const seen = { request: [], refused: [], warning: [] };
  for (const name of Object.keys(seen)) server.events.on(name, (event) => seen[name].push(event));
  const wanted = { ...NAME_SERVER, hasLocalClients: !remote, endpoint: { host: '127.0.0.1', port: 0 } };
  const tcpPort = portOf(await server.listen(wanted, serveQueries));
  const port = portOf(await server.listenForDatagrams({ ...wanted, transport: 'udp' }, serveDatagrams));
  return {
    ...(await udpClient(port)),
    server,
    upstream,
    seen,
    warnings,
    port,
    from: (address) => udpClient(port, address),
    dial: () => dial(tcpPort),
    reload: async (flags, config = toml) => void (server.settings = await settingsFor(flags, config)),
    asked: () => upstream.seen.map(({ name }) => name),
  };
}

/** A script that holds each reply until the test lets it go. */
export function heldScript(script = everyName) {
  let release, arrived;
  const released = new Promise((resolve) => (release = resolve));
  const firstQuery = new Promise((resolve) => (arrived = resolve));
  const held = async (question) => {
    if (question.name.startsWith('slow')) await (arrived(), released);
    return script(question);
  };
  return { script: held, release, firstQuery };
}
