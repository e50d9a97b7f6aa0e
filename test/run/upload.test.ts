import { describe, expect, test } from 'vitest';
import { SendQueues } from '../../src/io/send-queues.js';
import { Upload } from '../../src/run/uploads/upload.js';
import { BOTH_PATHS, tunnel } from '../support/proxy.js';

const SIZE = 1_000_000;

describe.runIf(process.platform === 'linux').each(BOTH_PATHS)('on the $path', ({ fastPath }) => {
  test('a reset that only the kernel knows of yet does not pass for a delivery', async () => {
    const { server, client, far, emptied } = await tunnel({ fastPath });
    const [connection] = server.connections;
    far.socket.pause();
    client.send(Buffer.alloc(SIZE));
    const [origin] = connection.origins;
    await expect.poll(() => origin.bytesWritten === SIZE && origin.flushed, { timeout: 20_000 }).toBe(true);
    const upload = new Upload(connection, Infinity);
    const look = () => upload.look(new SendQueues(), performance.now());
    expect([look(), upload.isUnderWay]).toEqual(['waiting', true]);

    far.socket.resetAndDestroy();
    expect(look()).toBe('waiting');
    await emptied();
    expect(look()).toBe('lost');
  });

  test('a stall before the first look is no silence of the client', async () => {
    const { server, client } = await tunnel({ fastPath });
    const upload = new Upload([...server.connections][0], Infinity);
    client.send('not read yet');
    expect(upload.look(new SendQueues(), performance.now() + 1000)).toBe('waiting');
  });

  test('a client that has sent much and not closed gets time for a retransmission', async () => {
    const { server, client, far } = await tunnel({ fastPath });
    client.send(Buffer.alloc(30_000));
    await far.read(30_000);
    const [upload, start] = [new Upload([...server.connections][0], Infinity), performance.now()];
    const states = [0, 250, 1000].map((ms) => upload.look(new SendQueues(), start + ms));
    expect(states).toEqual(['waiting', 'waiting', 'delivered']);
  });
});
