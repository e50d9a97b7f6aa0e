import { expect, test } from 'vitest';
import { gatherAccepted, inNextBatch } from '../../src/io/batches.js';
import { BATCHED, ChannelReader } from '../../src/io/channel-reader.js';

const turn = () => new Promise(setImmediate);
const oneByte = (bytes) => ({ value: bytes.toString('latin1', 0, 1), length: 1 });

test('steps run in their order, and one that a step adds waits for the next batch', async () => {
  const ran = [];
  inNextBatch(() => (ran.push(1), inNextBatch(() => ran.push(3))));
  inNextBatch(() => ran.push(2));
  expect(ran).toEqual([]);
  await turn();
  expect(ran).toEqual([1, 2]);
  await turn();
  expect(ran).toEqual([1, 2, 3]);
});

test('a steady stream of clients does not hold up the first one', async () => {
  const started = [];
  const accept = gatherAccepted((client) => started.push(client));
  let accepted = 0;
  for (; started.length === 0 && accepted < 100; await turn()) accept(accepted++);
  expect(started).toEqual([...Array(32).keys()]);
});

test('a handshake joins a batch only where it had to wait, and keeps what came meanwhile', async () => {
  const reader = new ChannelReader({ setReading() {} });
  const events = [];
  const done = (async () => {
    for (let i = 0; i < 3; i++) events.push(await reader.read(oneByte, BATCHED));
  })();
  reader.receive(Buffer.from('ab'));
  await Promise.resolve();
  events.push('more arrives');
  reader.receive(Buffer.from('c'));
  setImmediate(() => events.push('after the batch'));
  await Promise.all([done, turn()]);
  expect(events).toEqual(['more arrives', 'a', 'b', 'c', 'after the batch']);
});
