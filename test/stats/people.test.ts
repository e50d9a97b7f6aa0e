import { expect, test } from 'vitest';
import { DeviceNames } from '../../src/net/devices.js';
import { fromStoredHour, toStoredHour } from '../../src/stats/last-hour-format.js';
import { shownLists, trimmed, wholeIn } from '../../src/stats/people.js';
import { emptyTables, increase, MAX_KEYS, sumOf, trafficOf } from '../../src/stats/tables.js';

const names = (devices = {}) => new DeviceNames(new Map(Object.entries(devices)));
const TABLET = names({ tablet: ['192.0.2.40', 'fd00::40'] });

function counted(bytes: Record<string, number>) {
  const tables = emptyTables();
  for (const [person, bytesDown] of Object.entries(bytes)) {
    Object.assign(trafficOf(tables, person), { requests: 1, bytesDown });
    increase(tables.blockedByPerson, `ads.example ${person}`);
  }
  return tables;
}

const crowd = (count) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`user${i}`, count - i]));
const rows = (tables, devices) =>
  shownLists(tables, devices).people.map(({ person, device, bytesDown, mostBlocked }) => [
    device ?? person,
    bytesDown,
    mostBlocked[0].requests,
  ]);

test('a device is one row, and so is a /64, and a user of the same name is another', () => {
  const tables = counted({
    '192.0.2.40': 100,
    'fd00::40': 200,
    'fd00::1': 10,
    'fd00::2': 20,
    tablet: 5,
    '::1': 1,
  });
  const expected = [
    ['tablet', 300, 2],
    ['fd00::/64', 30, 2],
    ['tablet', 5, 1],
    ['::1', 1, 1],
  ];
  expect(rows(tables, TABLET)).toEqual(expected);
  expect(rows(trimmed(tables, names()), TABLET)).toEqual(expected);
});

test('a /64 with many addresses is stored as one row, and crowds nobody out', () => {
  const many = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`fd00::1:${i}`, 10]));
  const stored = trimmed(counted({ ...many, 'fd00::40': 3, '192.0.2.40': 2, bob: 1 }), TABLET);
  expect([...stored.users.keys()]).toEqual(['fd00::/64', 'fd00::40', '192.0.2.40', 'bob']);
  expect(rows(stored, TABLET).slice(0, 2)).toEqual([
    ['fd00::/64', 1000, 100],
    ['tablet', 5, 2],
  ]);
});

test('the figures of those who were dropped at any time are known not to be whole', () => {
  const isWhole = (tables, ...people) => people.map(wholeIn(tables, names()));
  expect(isWhole(counted(crowd(60)), 'user59', 'idle')).toEqual([true, true]);
  expect(isWhole(trimmed(counted(crowd(10)), names()), 'user9', 'idle')).toEqual([true, true]);
  const twoDays = sumOf([trimmed(counted(crowd(60)), names()), counted({ user59: 1000 })]);
  expect(isWhole(twoDays, 'user0', 'user59', 'idle')).toEqual([true, false, false]);
  expect(isWhole(counted(crowd(MAX_KEYS + 1)), 'user0', `user${MAX_KEYS - 1}`)).toEqual([true, false]);
  const [minute] = fromStoredHour(toStoredHour([{ tally: { time: 0 }, tables: counted(crowd(60)) }]));
  expect(isWhole(minute.tables, 'user0', 'user59')).toEqual([true, false]);
});
