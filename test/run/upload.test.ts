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
});
