// Bulk transfers between each pair of channels. They take the shared buffer, a loan, or on Node 26 the kernel's pipe.
import { createCipheriv } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import tls from 'node:tls';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fastPathWorks } from '../../src/io/fast-path.js';
import {
  beginOffer,
  endOffer,
  LARGE_WRITES,
  LOAN_BYTES,
  loans,
  loanSize,
  MAX_LOANS,
} from '../../src/io/loans.js';
import { relay } from '../../src/io/relay.js';
import { backlog, READ_BYTES } from '../../src/io/shared-buffers.js';
import { workingSplice } from '../../src/io/splice.js';
import { StreamChannel } from '../../src/io/stream-channel.js';
import { certificate } from '../support/servers.js';
import { fill } from '../support/wire.js';
import { connected } from './support.js';

// Or the small reads of one test would decide whether the next one splices.
vi.mock('../../src/io/bulk-reads.js', async (original) => ({ ...(await original()), isQuiet: () => true }));

const MIB = 1024 * 1024;
const NOISE = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(
  Buffer.alloc(25 * MIB),
);
/** No two seeds give the same bytes at any offset. */
const noise = (seed, length = 12 * MIB) => NOISE.subarray(seed * 4099, seed * 4099 + length);
const hasFfi = process.platform === 'linux' && process.getBuiltinModule?.('node:ffi') !== undefined;
const turn = () => new Promise(setImmediate);

let secureContext;

/** A channel, the socket at its far end, and the TCP socket under that. */
async function open(kind) {
  const { channel, peer } = await connected({ fastPath: kind !== 'stream', unix: kind === 'Unix handle' });
  const transport = peer.socket.removeAllListeners('data').pause();
  if (kind !== 'TLS') return { channel, socket: transport, transport };
  if (!secureContext) {
    const { cert, key } = certificate();
    secureContext = tls.createSecureContext({ cert: readFileSync(cert), key: readFileSync(key) });
  }
  const below = channel.toSocket();
  const secured = StreamChannel.over(
    channel,
    below,
    new tls.TLSSocket(below, { isServer: true, secureContext }),
  );
  onTestFinished(() => secured.destroy());
  const socket = tls.connect({ socket: transport, rejectUnauthorized: false }).on('error', () => {});
  await once(socket, 'secureConnect');
  return { channel: secured, socket, transport };
}

function join(one, other, inspector?) {
  for (const [channel, opposite] of [
    [one, other],
    [other, one],
  ])
    channel.start({ channelClosed: (_channel, error) => error && opposite.reset() });
  relay(one, other, inspector);
}

async function tunnel(fromKind, toKind, inspector?) {
  const [from, to] = [await open(fromKind), await open(toKind)];
  join(from.channel, to.channel, inspector);
  return { from, to };
}

/** Reads to the end, and compares each byte. With `isSlow` it stops now and then, until the sender's side is full. */
async function receive({ socket, transport }, expected, isSlow = false) {
  let [length, isRight, reads] = [0, true, 0];
  const ended = new Promise((resolve) => socket.once('end', resolve).once('close', resolve));
  socket.on('data', async (chunk) => {
    isRight &&= chunk.equals(expected.subarray(length, (length += chunk.length)));
    if (!isSlow || reads++ % 40 > 0) return;
    socket.pause();
    for (let i = 0; i < 30; i++) await turn();
    socket.resume();
  });
  socket.resume();
  await ended;
  return { length, isRight, isReset: Boolean(socket.errored) || transport._handle?.getpeername?.({}) < 0 };
}

afterEach(() => vi.restoreAllMocks());

const PAIRS = [
  ['handle', 'handle'],
  ['handle', 'Unix handle'],
  ['Unix handle', 'handle'],
  ['handle', 'TLS'],
  ['TLS', 'handle'],
  ['TLS', 'TLS'],
  ['handle', 'stream'],
  ['stream', 'TLS'],
];

describe.each(PAIRS)('from a %s to a %s', (fromKind, toKind) => {
  test.each([false, true])(
    'tunnels side by side keep every byte, and count it (slow readers: %s)',
    async (isSlow) => {
      const carry = async (seed) => {
        const [{ from, to }, bytes] = [await tunnel(fromKind, toKind), noise(seed)];
        from.socket.end(bytes);
        expect(await receive(to, bytes, isSlow)).toMatchObject({ length: bytes.length, isRight: true });
        expect([from.channel.reader.bytes, to.channel.bytesWritten]).toEqual([bytes.length, bytes.length]);
        // The other direction outlasts that end.
        to.socket.end(noise(seed + 9, MIB));
        expect(await receive(from, noise(seed + 9, MIB))).toMatchObject({ length: MIB, isRight: true });
      };
      await Promise.all([1, 2, 3].map(carry));
      await expect.poll(() => [backlog.bytes, loans.count]).toEqual([0, 0]);
    },
  );

  test.skipIf(`${fromKind}${toKind}`.includes('Unix'))(
    'a reset in mid-transfer is not taken for the end',
    async () => {
      for (const length of [READ_BYTES, 3 * READ_BYTES, MIB, 5 * MIB + 1]) {
        const [{ from, to }, bytes] = [await tunnel(fromKind, toKind), noise(1, length)];
        from.socket.write(bytes, () => from.transport.resetAndDestroy());
        expect(await receive(to, bytes)).toMatchObject({ isRight: true, isReset: true });
      }
    },
  );

  test('a receiver that leaves while it is behind ends the tunnel, and the next one gets none of its bytes', async () => {
    const { from, to } = await tunnel(fromKind, toKind);
    await fill(from.socket, noise(1, MIB));
    to.transport.destroy();
    await expect.poll(() => (to.channel.checkPeer(false), from.channel.closed)).toBe(true);
    expect([backlog.bytes, loans.count]).toEqual([0, 0]);

    const [next, bytes] = [await tunnel(fromKind, toKind), noise(2, 4 * MIB)];
    next.from.socket.end(bytes);
    expect(await receive(next.to, bytes)).toMatchObject({ length: bytes.length, isRight: true });
  });

  test('a meter sees every byte', async () => {
    const [{ from, to }, bytes] = [await tunnel(fromKind, toKind), noise(1, 6 * MIB)];
    let taken = 0;
    const take = (wanted, waiter) => {
      const length = Math.min(wanted, 200_000);
      if (length < wanted) setImmediate(() => waiter.onMeterReady());
      taken += length;
      return length;
    };
    from.channel.reader.meter = { take, giveBack() {} };
    from.socket.end(bytes);
    expect(await receive(to, bytes)).toMatchObject({ length: bytes.length, isRight: true });
    expect(taken).toBe(bytes.length);
  });
});

describe('a reset that comes between two direct reads', () => {
  /** Sends `length` bytes that the kernel holds, and stops once one full read of them has gone on. */
  async function afterFirstRead(length, step) {
    const { from, to } = await tunnel('handle', 'handle');
    const { reader } = from.channel;
    reader.pause();
    await new Promise((resolve) => from.socket.write(noise(1, length), resolve));
    const setYielding = reader.setYielding.bind(reader);
    vi.spyOn(reader, 'setYielding').mockImplementationOnce((yielding) => {
      setYielding(yielding);
      step(from, to);
    });
    reader.resume();
    return { from, to };
  }

  test("is left to the reader by a sweep, so that the sender's last bytes go on", async () => {
    const length = READ_BYTES + 1000;
    const { to } = await afterFirstRead(length, (from) => {
      from.transport.resetAndDestroy();
      from.channel.checkPeer(false);
    });
    await expect.poll(() => to.channel.closed).toBe(true);
    expect(to.channel.bytesWritten).toBe(length);
  });

  test("is not lost if it is the receiver's, and only a few bytes are left for it", async () => {
    const { from, to } = await afterFirstRead(READ_BYTES + 1000, (_from, to) => {
      // As if the reset came after libuv had looked at this socket.
      to.channel.reader.pause();
      to.transport.resetAndDestroy();
      setImmediate(() => to.channel.reader.resume());
    });
    await expect.poll(() => to.channel.closed).toBe(true);
    expect(from.channel.hasSentEnd).toBe(false);
  });

  test('keeps its code for a receiver that reads past it', async () => {
    const { to } = await afterFirstRead(READ_BYTES + 9000, (_from, to) => {
      to.channel.readsPastReset = true;
      to.channel.reader.pause();
      to.transport.resetAndDestroy();
    });
    await expect.poll(() => to.channel.failure?.code).toBe('ECONNRESET');
  });
});

describe('splice(2)', () => {
  /** How many bytes of a transfer the sender's reader was handed. */
  async function bytesRead(inspector?) {
    const [{ from, to }, bytes] = [await tunnel('handle', 'handle', inspector), noise(1)];
    const read = vi.spyOn(from.channel.reader, 'receive');
    from.socket.end(bytes);
    expect(await receive(to, bytes)).toMatchObject({ length: bytes.length, isRight: true });
    return read.mock.calls.reduce((sum, [chunk]) => sum + chunk.length, 0) / bytes.length;
  }

  test('is on where Node has node:ffi, and only there do bytes go past the reader', async () => {
    await fastPathWorks();
    expect([workingSplice() !== undefined, (await bytesRead()) < 1]).toEqual([hasFfi, hasFfi]);
  });

  test('takes no byte past an inspector that has not decided', async () => {
    let seen = 0;
    const inspect = ({ length }) => ((seen = length) < 2 * MIB ? length : Infinity);
    const [{ from, to }, bytes] = [await tunnel('handle', 'handle', { inspect }), noise(1, MIB)];
    from.socket.end(bytes);
    expect(await receive(to, bytes)).toMatchObject({ length: MIB, isRight: true });
    expect(seen).toBe(MIB);
  });
});

describe('loans', () => {
  /** As the next read of another tunnel would. */
  const overwriteSpare = () => (beginOffer().fill(0), endOffer());

  test('readers that have stopped pin no more than there are, and each gets its own bytes in the end', async () => {
    const tunnels = [];
    for (let seed = 0; seed < MAX_LOANS + 4; seed++) {
      const { from, to } = await tunnel('handle', 'TLS');
      // Nothing is written, as if the kernel had no room.
      to.channel.toSocket().cork();
      const bytes = noise(seed, 5 * READ_BYTES);
      from.channel.reader.pause();
      from.socket.end(bytes);
      await turn();
      from.channel.reader.resume();
      tunnels.push({ to, bytes });
    }
    await expect.poll(() => tunnels.every(({ to }) => to.channel.congested)).toBe(true);
    expect(loans.count).toBeGreaterThan(MAX_LOANS / 2);
    expect(loans.count).toBeLessThanOrEqual(MAX_LOANS);
    for (const { to } of tunnels) to.channel.toSocket().uncork();
    for (const { to, bytes } of tunnels)
      expect(await receive(to, bytes)).toMatchObject({ length: bytes.length, isRight: true });
    expect(loans.count).toBe(0);
  });

  test('what a meter holds back is not left in one', async () => {
    const [{ from, to }, bytes] = [await tunnel('handle', 'TLS'), noise(1, MIB)];
    let isOpen = true;
    const take = (wanted, waiter) => {
      if ((isOpen = !isOpen)) return wanted;
      setImmediate(() => (overwriteSpare(), waiter.onMeterReady()));
      return 0;
    };
    from.channel.reader.meter = { take, giveBack() {} };
    from.socket.end(bytes);
    expect(await receive(to, bytes)).toMatchObject({ length: bytes.length, isRight: true });
  });

  test('one that a close cuts off is not used again, as Node may still read from it', async () => {
    const { from, to } = await tunnel('handle', 'TLS');
    const write = vi.spyOn(to.channel.toSocket(), 'write').mockReturnValue(false);
    from.channel.reader.pause();
    await new Promise((resolve) => from.socket.write(noise(1, READ_BYTES), resolve));
    from.channel.reader.resume();
    await expect.poll(() => loans.count).toBe(1);
    const [chunk] = write.mock.lastCall;
    const before = Buffer.from(chunk);
    to.channel.reset();
    overwriteSpare();
    expect([loans.count, chunk.equals(before)]).toEqual([0, true]);
  });

  test('a stream that keeps a chunk after calling it back gets none', async () => {
    const [from, bytes] = [await open('handle'), noise(1, 4 * MIB)];
    const [stream, kept] = [new PassThrough(), []];
    stream._write = (chunk, _encoding, done) => (kept.push(chunk), setImmediate(done));
    join(from.channel, new StreamChannel(stream));
    from.socket.end(bytes);
    await once(stream, 'finish');
    expect(Buffer.concat(kept).equals(bytes)).toBe(true);
  });

  test('large ones go to a few connections that have carried much, until those close', async () => {
    const sockets = Array.from({ length: LARGE_WRITES.connections + 1 }, () => new PassThrough());
    onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
    const sizes = (written) => sockets.map((socket) => loanSize(socket, written));
    expect(new Set(sizes(LARGE_WRITES.afterBytes - 1))).toEqual(new Set([READ_BYTES]));
    expect(sizes(LARGE_WRITES.afterBytes).slice(-2)).toEqual([LOAN_BYTES, READ_BYTES]);
    await once(sockets[0].destroy(), 'close');
    expect(sizes(LARGE_WRITES.afterBytes).at(-1)).toBe(LOAN_BYTES);
  });
});
