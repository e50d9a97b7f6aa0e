import { cpSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { EVERYONE } from '../../src/limits/limits.js';
import { QuotaStore } from '../../src/limits/quota-store.js';
import { StateFolder } from '../../src/state/state-folder.js';
import { folder } from '../support/servers.js';

const LIMITS = new Map([[EVERYONE, { quota: { bytes: 1000, period: 'month' } }]]);
const [A, B, C] = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];

async function open(devices = {}, path = folder()) {
  const state = new StateFolder(path, (message) => expect.fail(message));
  onTestFinished(() => state.close());
  const store = new QuotaStore();
  const { ledger } = store;
  const calls = ledger.callsFor({});
  const begin = (next) => store.configure(LIMITS, 'UTC', async () => state, new Map(Object.entries(next)));
  const name = (next) => begin(next).then(() => ledger.handover.end());
  await name(devices);
  return {
    path,
    begin,
    name,
    stop: () => store.close().then(() => state.close()),
    use: (person, usedBytes) =>
      calls.report([
        { person, scopes: [EVERYONE], usedBytes, returnedBytes: 0, returnedSlots: 0, open: 0, ended: true },
      ]),
    used: (...people) =>
      people.map(
        (person) => ledger.counts.find(person, EVERYONE)?.usedIn(ledger.terms.periodOf(EVERYONE)) ?? 0,
      ),
  };
}

test('a name that comes, changes and goes frees nothing, and counts nothing twice', async () => {
  const { use, used, name } = await open();
  await Promise.all([use(A, 100), use(B, 20), use('user:tv', 7)]);
  await name({ tv: [A, B] });
  await use('device:tv', 3);
  await name({ box: [A, B] });
  expect(used('device:box', 'user:tv')).toEqual([123, 7]);
  await name({});
  expect(used(A, B)).toEqual([123, 123]);
  await use(B, 1);
  await name({ tv: [A, B] });
  expect(used('device:tv')).toEqual([124]);
});

test('a device keeps its count at a new address, and parts from its /64 once it has a name', async () => {
  const { use, used, name } = await open();
  await use('fd00::/64', 10);
  await name({ tv: ['fd00::1'] });
  await Promise.all([use('fd00::/64', 500), use('device:tv', 5)]);
  await name({ tv: ['fd00::1', A] });
  await name({ tv: [B] });
  expect(used('device:tv')).toEqual([15]);
});

test('an address that a device gives up takes nothing along, whoever gets it', async () => {
  const { use, used, name } = await open({ tv: [A, B, C] });
  await use('device:tv', 100);
  await name({ tv: [A], box: [B] });
  expect(used('device:tv', 'device:box', C)).toEqual([100, 0, 0]);
  await name({ tv: [A, C] });
  await name({ screen: [A] });
  await name({ screen: [B] });
  expect(used('device:screen', A, C)).toEqual([100, 0, 0]);
});

test('a count follows its device when two swap names, and not the name to another device', async () => {
  const { use, used, name } = await open({ tv: [A], box: [B] });
  await use('device:tv', 100);
  await name({ box: [A], tv: [B] });
  expect(used('device:box')).toEqual([100]);
  await name({});
  await name({ box: [C] });
  expect(used(A, 'device:box')).toEqual([100, 0]);
});

test('what a worker still reports under the old name is handed on', async () => {
  const { use, used, begin } = await open();
  await use(A, 10);
  await begin({ tv: [A] });
  await use(A, 5);
  expect(used('device:tv')).toEqual([15]);
});

test('names may change while the proxy is off', async () => {
  const first = await open({ tv: [A] });
  await Promise.all([first.use('device:tv', 10), first.use(B, 5)]);
  await first.stop();
  const second = await open({ box: [A, B] }, first.path);
  expect(second.used('device:box')).toEqual([15]);
  await second.stop();
  expect((await open({ tv: [A, B] }, first.path)).used('device:tv')).toEqual([15]);
});

test('the sample of release 3 opens', async () => {
  const path = folder();
  cpSync(new URL('../fixtures/release-3/devices', import.meta.url), path, { recursive: true });
  // Its counts began in the year 2200, so that they are never of a period that has passed.
  expect((await open({}, path)).used(A, 'fd00::/64')).toEqual([130, 130]);
});
