// A DNS server on loopback for one test, for `--dns`.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { onTestFinished } from 'vitest';
import { addressBytes, parseAddress } from '../../src/net/address.js';

const HEADER_BYTES = 12;
const FAMILY_OF_TYPE = { 1: 4, 28: 6 };
const CODES = { ok: 0, fail: 2, unknown: 3 };

type Manner = 'silent' | 'fail' | undefined;

interface Options {
  ttl?: number;
  /** Can hold an answer back, drop it, or make it a server failure. */
  manner?: (name: string, family: 4 | 6) => Manner | Promise<Manner>;
}

function readQuestion(query) {
  const labels: string[] = [];
  let at = HEADER_BYTES;
  for (; query[at] > 0; at += query[at] + 1)
    labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
  return { name: labels.join('.').toLowerCase(), type: query.readUInt16BE(at + 1), end: at + 5 };
}

function record(type, ttl, address) {
  const mapped = type === 28 && parseAddress(address).family === 4 ? `${'00'.repeat(10)}ffff` : '';
  const data = Buffer.concat([Buffer.from(mapped, 'hex'), addressBytes(parseAddress(address))]);
  // The name points back to the question's.
  const fixed = Buffer.from([0xc0, HEADER_BYTES, 0, type, 0, 1, 0, 0, 0, 0, 0, data.length]);
  fixed.writeUInt32BE(ttl, 6);
  return Buffer.concat([fixed, data]);
}

/**
 * Answers from `records`, which the test may change later; other names are unknown.
 * `seen` has the name of each question, so one look-up notes its name twice, for IPv6 and IPv4.
 */
export async function dnsServer(records: Record<string, string[]> = {}, { ttl = 60, manner }: Options = {}) {
  const seen: string[] = [];
  const socket = createSocket('udp4');
  let open = true;
  onTestFinished(() => {
    open = false;
    socket.close();
  });
  /** The reply to a query, if there is one. */
  async function answer(query: Buffer) {
    const { name, type, end } = readQuestion(query);
    const family = FAMILY_OF_TYPE[type];
    seen.push(name);
    const outcome = (await manner?.(name, family)) ?? (name in records ? 'ok' : 'unknown');
    if (outcome === 'silent') return undefined;
    const addresses = outcome === 'ok' ? records[name].filter((address) => isIP(address) === family) : [];
    const header = [query[0], query[1], 0x81, 0x80 | CODES[outcome], 0, 1, 0, addresses.length, 0, 0, 0, 0];
    const answers = addresses.map((address) => record(type, ttl, address));
    return Buffer.concat([Buffer.from(header), query.subarray(HEADER_BYTES, end), ...answers]);
  }
  socket.on('message', async (query, peer) => {
    const reply = await answer(query);
    if (reply && open) socket.send(reply, peer.port, peer.address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return { authority: `127.0.0.1:${socket.address().port}`, seen, answer };
}
