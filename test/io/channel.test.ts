// What both kinds of channel promise. A misuse of a bare handle would abort the process, and so fail the run.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dialChannel } from '../../src/io/open-channel.js';
import { backlog } from '../../src/io/shared-buffers.js';
import { closedPort, manual } from '../support/servers.js';
import { fill, Wire } from '../support/wire.js';
import { congest, connected, dialled, KINDS, watch } from './support.js';

const turn = () => new Promise(setImmediate);
const twoBytes = (bytes) =>
  bytes.length < 2 ? undefined : { value: bytes.toString('latin1', 0, 2), length: 2 };

/** Calls all that can be called. None of it may reach a closed handle. */
function callEverything(channel) {
  channel.send('late');
  channel.writeSoon(Buffer.from('late'));
  channel.reader.pause();
  channel.reader.resume();
  channel.checkPeer(true);
  channel.end();
  channel.reset();
  channel.destroy();
  channel.fail(new Error('late'));
  return [channel.remoteAddress, channel.localEndpoint];
}

describe.each(KINDS)('a $kind', ({ kind, fastPath }) => {
  describe.each([
    { way: 'dialled', unix: false },
    { way: 'accepted', unix: false },
    { way: 'dialled', unix: true },
    { way: 'accepted', unix: true },
  ])('that was $way (Unix socket: $unix)', ({ way, unix }) => {
    const open = () => connected({ fastPath, way, unix });

    test('is of that kind, and knows its addresses', async () => {
      const { channel, peer } = await open();
      expect(channel.constructor.name).toBe(kind);
      expect([channel.remoteAddress, channel.localEndpoint]).toEqual(
        unix ? [undefined, undefined] : ['127.0.0.1', { address: '127.0.0.1', port: peer.socket.remotePort }],
      );
    });

    test('reads on after its own half-close', async () => {
      const { channel, peer } = await open();
      const { seen, closed } = watch(channel);
      channel.send('question');
      channel.end();
      expect(await peer.rest()).toBe('question');
      peer.end('answer');
      await closed();
      expect(seen).toEqual({ text: 'answer', ends: [undefined], closes: [undefined] });
    });

    test("writes on after the peer's half-close", async () => {
      const { channel, peer } = await open();
      const { seen, ended, closed } = watch(channel);
      peer.end('question');
      await ended();
      channel.send('answer');
      channel.end();
      expect([await peer.rest(), peer.error]).toEqual(['answer', undefined]);
      await closed();
      expect(seen).toEqual({ text: 'question', ends: [undefined], closes: [undefined] });
    });

    test('gives a slow reader every byte, and then the end', async () => {
      const { channel, peer } = await open();
      watch(channel);
      peer.socket.pause();
      const sent = await congest(channel);
      channel.end();
      peer.socket.resume();
      expect((await peer.rest()) === sent).toBe(true);
      await expect.poll(() => backlog.bytes).toBe(0);
    });

    test('holds the peer up while it is paused, and loses nothing', async () => {
      const { channel, peer } = await open();
      const { seen, ended } = watch(channel);
      channel.reader.pause();
      const sent = await fill(peer.socket);
      peer.end();
      expect(seen.text).toBe('');
      channel.reader.resume();
      await ended();
      expect(seen.text.length).toBe(sent);
    });

    test('keeps what came behind a handshake, for its owner', async () => {
      const { channel, peer } = await open();
      channel.send('hello');
      peer.end('hithere');
      expect(await channel.readHandshake(twoBytes)).toBe('hi');
      await turn();
      const { seen, ended } = watch(channel);
      await ended();
      expect(seen).toMatchObject({ text: 'there', ends: [undefined] });
      expect([channel.reader.bytes, channel.bytesWritten]).toEqual([5, 0]);
    });

    test('becomes a Node socket with what came behind a handshake', async () => {
      const { channel, peer } = await open();
      peer.send('hithere');
      await channel.readHandshake(twoBytes);
      const socket = channel.toSocket();
      const near = new Wire(socket);
      socket.resume();
      const body = 'abcdefg'.repeat(100_000);
      peer.end(body);
      expect((await near.rest()) === `there${body}`).toBe(true);
      near.end('bye');
      expect(await peer.rest()).toBe('bye');
    });
  });

  test.each(['', 'partial'])('reports a reset behind %j as an error', async (text) => {
    const { channel, peer } = await connected({ fastPath });
    const { seen, ended } = watch(channel);
    peer.send(text).socket.resetAndDestroy();
    await ended();
    expect(seen).toMatchObject({ text, ends: [{ code: 'ECONNRESET' }], closes: [{ code: 'ECONNRESET' }] });
  });

  test('reports a reset right behind a handshake, though it is started later', async () => {
    const { channel, peer } = await connected({ fastPath });
    peer.send('ok').socket.resetAndDestroy();
    await channel.readHandshake(twoBytes);
    await turn();
    const { seen, ended } = watch(channel);
    await ended();
    expect(seen.ends).toMatchObject([{ code: 'ECONNRESET' }]);
  });

  test('gives an answer that came before a failed write', async () => {
    const { channel, peer } = await connected({ fastPath });
    const { seen, ended } = watch(channel);
    peer.send('413').socket.resetAndDestroy();
    channel.send('upload');
    await ended();
    expect(seen).toMatchObject({ text: '413', ends: [expect.any(Error)] });
  });

  test('tells a late owner that it has closed', async () => {
    const { channel, peer } = await connected({ fastPath });
    peer.socket.resetAndDestroy();
    await expect(channel.readHandshake(twoBytes)).rejects.toThrow();
    const { seen, closed } = watch(channel);
    await closed();
    expect(seen.closes).toEqual([expect.any(Error)]);
  });

  const STATES = {
    open() {},
    paused: ({ channel }) => channel.reader.pause(),
    congested: ({ channel, peer }) => peer.socket.pause() && congest(channel),
    async 'congested, with its end queued'({ channel, peer }) {
      await STATES.congested({ channel, peer });
      channel.end();
    },
    'about to write': ({ channel }) => channel.writeSoon(Buffer.from('soon')),
    'sending its end': ({ channel }) => channel.end(),
    'half-closed by us': ({ channel, peer }) => (channel.end(), peer.rest()),
    'half-closed by the peer': ({ peer }, { ended }) => (peer.end(), ended()),
  };

  describe.each(['destroy', 'reset', 'fail'])('after %s', (close) => {
    test.each(Object.keys(STATES))('while it is %s, it has closed once', async (state) => {
      const pair = await connected({ fastPath });
      const watched = watch(pair.channel);
      const reaching = STATES[state](pair, watched);
      if (reaching) await reaching;
      pair.channel[close]();
      callEverything(pair.channel);
      pair.peer.socket.resume();
      await pair.peer.rest();
      if (close === 'reset') await expect.poll(() => pair.peer.wasReset()).toBe(true);
      expect([watched.seen.closes.length, watched.seen.ends.length]).toEqual([1, 1]);
      await expect.poll(() => backlog.bytes).toBe(0);
    });

    test.each(['data', 'bulk data', 'end', 'closed', 'drain'])(
      'from inside %s, it has closed once',
      async (callback) => {
        const { channel, peer } = await connected({ fastPath });
        const { seen, on, closed } = watch(channel);
        const closeNow = () => (channel[close](), callEverything(channel));
        if (callback === 'drain') {
          await STATES.congested({ channel, peer });
          channel.onDrain = closeNow;
          peer.socket.resume();
        } else {
          on[callback.replace('bulk ', '')] = closeNow;
          peer.end(callback === 'bulk data' ? 'x'.repeat(1 << 20) : 'x');
          if (callback === 'closed') channel.end();
        }
        await closed();
        await peer.rest();
        expect([seen.closes.length, seen.ends.length]).toEqual([1, 1]);
      },
    );
  });

  test('a dial fails with the cause', async () => {
    const refused = dialled({ host: '127.0.0.1', port: await closedPort() }, fastPath);
    await expect(refused).rejects.toHaveProperty('code', 'ECONNREFUSED');
    await expect(dialled({ path: '/nonexistent/a.sock' }, fastPath)).rejects.toHaveProperty('code', 'ENOENT');
    const foreign = dialled({ host: '::1', port: 1, localAddress: '2001:db8::1' }, fastPath);
    await expect(foreign).rejects.toHaveProperty('code', 'EADDRNOTAVAIL');
  });

  test('a dial that is cancelled never calls back', async () => {
    const [far, results] = [await manual(), []];
    for (const target of [{ host: '127.0.0.1', port: far.port }, { path: '/nonexistent/a.sock' }])
      dialChannel(target, fastPath, (result) => results.push(result))();
    (await dialled({ host: '127.0.0.1', port: far.port }, fastPath)).destroy();
    expect(results).toEqual([]);
  });

  test.each([1, 2, 3])('a dial that is cancelled after %i turns leaves nothing open', async (turns) => {
    const [far, results] = [await manual(), []];
    const target = { host: '127.0.0.1', port: far.port };
    const cancel = dialChannel(target, fastPath, (result) => results.push(result));
    for (let left = turns; left > 0; left--) await turn();
    const calls = results.length;
    if (calls === 0) cancel();
    else results[0].destroy();
    expect(await (await far.next()).rest()).toBe('');
    expect(results).toHaveLength(calls);
  });

  test('any order of steps keeps the bytes in order, closes once, and frees the descriptor', async () => {
    const STEPS = {
      write: (pair, size) => pair.channel.send(pair.next('sent', size)),
      writeSoon: (pair, size) => pair.channel.writeSoon(Buffer.from(pair.next('sent', size))),
      end: ({ channel }) => channel.end(),
      pause: ({ channel }) => channel.reader.pause(),
      resume: ({ channel }) => channel.reader.resume(),
      destroy: ({ channel }) => channel.destroy(),
      reset: ({ channel }) => channel.reset(),
      sweep: ({ channel }, size) => channel.checkPeer(size % 2 === 0),
      peerWrites: (pair, size) => pair.peer.socket.writable && pair.peer.send(pair.next('peerSent', size)),
      peerEnds: ({ peer }) => peer.socket.end(),
      peerPauses: ({ peer }) => peer.socket.pause(),
      peerResumes: ({ peer }) => peer.socket.resume(),
      // Node leaks a socket that is reset while it sends its FIN.
      peerResets: ({ peer: { socket } }) => socket.writable && socket.resetAndDestroy(),
    };
    const step = fc.record({
      name: fc.constantFrom(
        'write',
        'write',
        'writeSoon',
        'writeSoon',
        'peerWrites',
        'peerWrites',
        ...Object.keys(STEPS),
      ),
      size: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.integer({ min: 60_000, max: 1_500_000 })),
      when: fc.constantFrom('now', 'now', 'next turn', 'next turn', 'data', 'end', 'closed', 'drain'),
    });
    const far = await manual();
    const descriptors = () => readdirSync('/dev/fd').length;
    const before = descriptors();

    async function run(steps) {
      const [channel, peer] = await Promise.all([
        dialled({ host: '127.0.0.1', port: far.port }, fastPath),
        far.next(),
      ]);
      const { seen, on, closed } = watch(channel);
      const pair = {
        channel,
        peer,
        sent: '',
        peerSent: '',
        next(side, size) {
          const text = String.fromCharCode(65 + (pair[side].length % 53)).repeat(size);
          pair[side] += text;
          return text;
        },
      };
      for (const { name, size, when } of steps) {
        const act = () => void STEPS[name](pair, size);
        if (when === 'next turn') await turn();
        if (when === 'now' || when === 'next turn') act();
        else if (when === 'drain') channel.onDrain = act;
        else on[when] = () => (delete on[when], act());
      }
      await turn();
      const peerClosed = peer.socket.closed || once(peer.socket, 'close').catch(() => {});
      peer.socket.resume().end();
      channel.end();
      // The server's sweep, which finds a reset while nothing is read.
      const sweeps = setInterval(
        () => (peer.socket.resume(), channel.reader.resume(), channel.checkPeer(false)),
        1,
      );
      await closed();
      channel.reader.resume();
      clearInterval(sweeps);
      callEverything(channel);
      peer.socket.destroy();
      await peerClosed;

      expect([seen.closes.length, seen.ends.length]).toEqual([1, 1]);
      expect([pair.peerSent.startsWith(seen.text), pair.sent.startsWith(peer.pending)]).toEqual([true, true]);
      if (seen.ends[0] === undefined) expect(seen.text.length).toBe(pair.peerSent.length);
    }
    await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 12, size: 'max' }), run), {
      seed: 1,
      numRuns: 300,
    });
    await expect.poll(() => [backlog.bytes, descriptors() <= before]).toEqual([0, true]);
  });
});
