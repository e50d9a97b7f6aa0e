import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { createServer, Destination, reject, tcp } from '../../src/index.js';
import { manual } from '../support/servers.js';
import { dial } from '../support/wire.js';
import { split } from '../wire/support.js';
import * as any from './arbitraries.js';

const { holds } = any;

async function startProxy(connector) {
  const server = createServer({ connector });
  const warnings: string[] = [];
  server.on('warning', (message) => warnings.push(message));
  onTestFinished(() => server.close(0));
  return { ...(await server.listen({ port: 0 })), warnings };
}

/** A proxy that takes every destination to one origin, and notes it in `asked`. */
async function startStage() {
  const origin = await manual();
  const asked: string[] = [];
  const { port } = await startProxy({
    connect(destination, options) {
      asked.push(String(destination));
      return tcp().connect(Destination.of('127.0.0.1', origin.port), options);
    },
  });
  return { origin, asked, port };
}

/** The proxy runs in this process, so it reads each piece in the turns before the next. */
async function sendSplit(wire, text, cuts) {
  for (const piece of split(text, cuts)) {
    wire.send(piece);
    await nextTurn();
    await nextTurn();
  }
}

test('every split of a handshake and its payload gives the same tunnel', async () => {
  const { origin, asked, port } = await startStage();
  const property = fc.asyncProperty(
    any.handshake,
    any.payload,
    any.cuts,
    async (handshake, payload, cuts) => {
      const client = await dial(port);
      await sendSplit(client, handshake.text + payload, cuts);
      client.end();
      const far = await origin.next();
      expect(await far.rest()).toBe(payload);
      far.end(payload);
      expect(await client.rest()).toBe(handshake.reply + payload);
      expect(asked.pop()).toBe(handshake.destination);
    },
  );
  await holds(property, 80);
});

test('every split of pipelined requests and of their responses gives the same messages', async () => {
  const { origin, port } = await startStage();
  const exchanges = fc.array(fc.tuple(any.request, any.response, any.cuts), { minLength: 1, maxLength: 3 });
  const expectMessage = async (wire, start, { lines, meaning: { body, trailers } }) => {
    const trailerText = trailers.map(({ name, value }) => `${name}: ${value}\r\n`).join('');
    expect(await wire.message()).toMatchObject({ start, lines, body, trailers: trailerText });
  };
  const property = fc.asyncProperty(exchanges, any.cuts, async (list, cuts) => {
    const client = await dial(port);
    await sendSplit(client, list.map(([request]) => request.text).join(''), cuts);
    const origins = {};
    for (const [request, response, responseCuts] of list) {
      const far = (origins[request.lines[0]] ??= await origin.next());
      await expectMessage(far, `${request.meaning.method} ${request.meaning.path} HTTP/1.1`, request);
      await sendSplit(far, response.text, responseCuts);
      await expectMessage(client, `HTTP/1.1 ${response.meaning.status} ${response.meaning.reason}`, response);
    }
    expect(await client.end().rest()).toBe('');
    for (const far of Object.values(origins)) expect(await far.end().rest()).toBe('');
  });
  await holds(property, 50);
});

/** At most a refusal in the client's protocol, behind the steps of a SOCKS5 greeting. As hex. */
const REFUSALS = {
  '\x04': /^(?:005b0{12})?$/,
  '\x05': /^(?:05ff|05020101|(?:0500|0502|05020100)?|(?:0500|05020100)050[1278]00010{12})$/,
};

test('random bytes get a refusal in their protocol and a clean close', async () => {
  const { port, warnings } = await startProxy(reject());
  const start = fc.constantFrom('', '\x04', '\x04\x01', '\x05', '\x05\x01\0\x05', '\x05\x01\x02', 'GET ');
  const junk = fc
    .tuple(start, any.noise, fc.constantFrom('', '\0\0', '\r\n\r\n'))
    .map((parts) => parts.join(''));
  const property = fc.asyncProperty(fc.oneof(junk, any.spoiled('request')), async (text) => {
    fc.pre(!text.includes('/pac'));
    const client = await dial(port);
    const answer = await client.end(text).rest();
    if (REFUSALS[text[0]]) expect(Buffer.from(answer, 'latin1').toString('hex')).toMatch(REFUSALS[text[0]]);
    else expect(answer).toMatch(/[^\r\n]\r\n\r\n/.test(text) ? /^HTTP\/1\.1 [45]/ : /^$|^HTTP\/1\.1 [45]/);
    expect(client.error).toBeUndefined();
  });
  await holds(property, 200);
  expect(warnings).toEqual([]);
});
