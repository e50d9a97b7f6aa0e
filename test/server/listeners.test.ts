import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { LOOPBACK_4 } from '../../src/net/address.js';
import { ADMIN, portOf, PROXY } from '../../src/net/listener.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { SharedListeners, shareListenersWith } from '../../src/server/shared-listeners.js';
import { Rpc } from '../../src/workers/rpc.js';

const at = (port) => ({ host: '127.0.0.1', port });

describe('the table of listeners in a worker', () => {
  const relay = (port) => ({ ...PROXY, kind: 'udp-relay', transport: 'udp', endpoint: at(port) });
  const has = ({ table }, port) => table.find(LOOPBACK_4, port, 'udp') !== undefined;
  const settle = () => nextTurn().then(nextTurn).then(nextTurn).then(nextTurn).then(nextTurn);

  /** A worker whose messages take a turn of the event loop. While it is `held`, they wait in its `inbox`. */
  async function join(shared, pid) {
    const [near, far] = [new EventEmitter(), new EventEmitter()];
    const worker = {
      table: new ListenerTable(),
      held: false,
      inbox: [],
      exit: undefined,
      release: undefined,
    };
    const deliver = (to, message) => setImmediate(() => to.emit('message', structuredClone(message)));
    near.send = (message) => (worker.held ? worker.inbox.push(message) : deliver(far, message));
    far.send = (message) => deliver(near, message);
    worker.release = () => {
      worker.held = false;
      for (const message of worker.inbox.splice(0)) deliver(far, message);
    };
    shareListenersWith(new Rpc(far), worker.table);
    await shared.serve({
      pid,
      rpc: new Rpc(near),
      exited: new Promise((resolve) => (worker.exit = resolve)),
    });
    return worker;
  }

  async function cluster() {
    const shared = new SharedListeners(new ListenerTable([{ ...ADMIN, endpoint: at(1) }]));
    return { shared, one: await join(shared, 1), two: await join(shared, 2) };
  }

  test('has what the main process and the other workers have open, until it closes or they end', async () => {
    const { shared, one, two } = await cluster();
    const [first, second] = [relay(2), relay(3)];
    await Promise.all([one.table.announce(first), one.table.announce(second)]);
    expect([has(two, 2), has(two, 3)]).toEqual([true, true]);
    const late = await join(shared, 3);
    expect(late.table.all().map(portOf)).toEqual([1, 2, 3]);
    one.table.withdraw(first);
    await expect.poll(() => [has(late, 2), has(late, 3)]).toEqual([false, true]);
    one.exit();
    await expect.poll(() => two.table.all().map(portOf)).toEqual([1]);
  });

  test('catches up after it was stuck, and nothing piles up for it meanwhile', async () => {
    const { one, two } = await cluster();
    two.held = true;
    const relays = Array.from({ length: 100 }, (_, index) => relay(100 + index));
    await Promise.all(relays.map((each) => one.table.announce(each)));
    for (const each of relays.slice(0, -1)) one.table.withdraw(each);
    await settle();
    expect(two.inbox).toHaveLength(1);
    two.release();
    await expect.poll(() => two.table.all().map(portOf)).toEqual([1, 199]);
  });
});
