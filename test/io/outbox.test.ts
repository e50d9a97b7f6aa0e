import { describe, expect, test } from 'vitest';
import { connected, KINDS, watch } from './support.js';

async function started(fastPath) {
  const pair = await connected({ fastPath });
  watch(pair.channel);
  return pair;
}

describe.each(KINDS)('a write that may wait, on a $kind,', ({ fastPath }) => {
  test('leaves by itself, and is counted at once', async () => {
    const { channel, peer } = await started(fastPath);
    channel.writeSoon(Buffer.from('soon'));
    expect(channel.bytesWritten).toBe(4);
    expect(await peer.read(4)).toBe('soon');
  });

  test('comes before a later write', async () => {
    const { channel, peer } = await started(fastPath);
    channel.writeSoon(Buffer.from('one '));
    channel.send('two ');
    channel.writeSoon(Buffer.from('three'));
    expect(await peer.read(13)).toBe('one two three');
  });

  test.each(['end', 'destroy', 'reset', 'fail'])('is not lost to %s', async (close) => {
    const { channel, peer } = await started(fastPath);
    channel.writeSoon(Buffer.from('last words'));
    channel[close]();
    expect(await peer.rest()).toBe('last words');
  });

  test('reaches its own peer whole, among more than the outbox holds', async () => {
    const pairs = await Promise.all([1, 2, 3].map(() => started(fastPath)));
    const sent = ['', '', ''];
    for (let i = 0; i < 300; i++) {
      const text = `${i};`.repeat(i + 1);
      sent[i % 3] += text;
      pairs[i % 3].channel.writeSoon(Buffer.from(text));
    }
    for (const { channel } of pairs) channel.end();
    expect(await Promise.all(pairs.map(({ peer }) => peer.rest()))).toEqual(sent);
  });

  test('keeps its bytes when the kernel has no room, and holds the writer up', async () => {
    const { channel, peer } = await started(fastPath);
    peer.socket.pause();
    let sent = '';
    for (let block = 0; !channel.congested; await new Promise(setImmediate)) {
      for (let i = 0; i < 40; i++) {
        const text = String.fromCharCode(65 + (block++ % 53)).repeat(1400);
        sent += text;
        channel.writeSoon(Buffer.from(text));
      }
    }
    channel.end();
    peer.socket.resume();
    expect((await peer.rest()) === sent).toBe(true);
  });
});
