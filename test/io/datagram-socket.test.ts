import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DatagramSocket, MAX_UNSENT } from '../../src/io/datagram-socket.js';

const DISCARD = { address: '127.0.0.1', port: 9 };

async function bound() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const wrapped = new DatagramSocket(socket, () => {});
  onTestFinished(() => wrapped.close());
  return { socket, wrapped };
}

test('a reply that comes after the close is dropped', async () => {
  const { wrapped } = await bound();
  wrapped.close();
  expect(() => wrapped.send(Buffer.from('late'), DISCARD)).not.toThrow();
});

test('replies do not pile up behind a kernel that takes none', async () => {
  const { socket, wrapped } = await bound();
  const send = vi.spyOn(socket, 'send').mockImplementation(() => {});
  vi.spyOn(socket, 'getSendQueueCount').mockImplementation(() => send.mock.calls.length);
  for (let i = 0; i < 2 * MAX_UNSENT; i++) wrapped.send(Buffer.from('reply'), DISCARD);
  expect(send).toHaveBeenCalledTimes(MAX_UNSENT);
});
