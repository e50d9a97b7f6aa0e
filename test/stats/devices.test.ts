import { expect, test } from 'vitest';
import { Devices, MAX_DEVICES, MAX_FAILURES, MAX_FAILURES_EACH } from '../../src/stats/devices.js';

const device = (client, user = null) => ({ client, user });
const fail = (devices, who, destination, time) => devices.note(who, time, { destination, time });
const names = (devices, who, since = 0) =>
  devices.failuresOf(who, since).map(({ destination }) => destination);

test('a device shows each destination once, and only from the time that is asked for', () => {
  const [devices, ann, bob] = [new Devices(), device('192.0.2.1', 'ann'), device('192.0.2.1', 'bob')];
  fail(devices, ann, 'old', 1);
  fail(devices, ann, 'again', 2);
  fail(devices, ann, 'again', 6);
  fail(devices, bob, 'other', 7);
  const slowWorker = new Devices();
  fail(slowWorker, ann, 'again', 3);
  devices.merge(slowWorker.all());
  expect(names(devices, ann, 5)).toEqual(['again']);
  expect(devices.list()).toEqual([
    { ...bob, lastSeen: 7 },
    { ...ann, lastSeen: 6 },
  ]);
});

test('busy devices stay within the bounds, and leave a quiet one its failures', () => {
  const [devices, quiet] = [new Devices(), device('quiet')];
  fail(devices, quiet, 'needed', 1);
  for (let i = 0; i < 30_000; i++) fail(devices, device(`busy${Math.floor(i / 300)}`), `host${i}`, 2 + i);
  const sizes = devices.list().map((each) => names(devices, each).length);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(MAX_FAILURES_EACH);
  expect(sizes.reduce((a, b) => a + b)).toBeLessThanOrEqual(MAX_FAILURES);
  expect(names(devices, quiet)).toEqual(['needed']);
});

test('a flood of addresses pushes out those that were seen longest ago', () => {
  const devices = new Devices();
  for (let i = 0; i < 3 * MAX_DEVICES; i++) devices.note(device(i % 500 === 0 ? 'regular' : `once${i}`), i);
  expect(devices.list().length).toBeLessThanOrEqual(MAX_DEVICES);
  expect(devices.list().map(({ client }) => client)).toContain('regular');
});
