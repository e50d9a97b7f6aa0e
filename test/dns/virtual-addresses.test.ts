import { expect, test } from 'vitest';
import { isVirtual, MAX_NAMES, VirtualAddresses } from '../../src/dns/virtual-addresses.js';
import { Destination } from '../../src/net/destination.js';

test('each name keeps an address of its own, until all are taken', () => {
  const virtual = new VirtualAddresses();
  const addresses = Array.from({ length: MAX_NAMES }, (_, n) => virtual.addressOf(`n${n}.test`));
  expect(new Set(addresses.map(({ text }) => text)).size).toBe(MAX_NAMES);
  expect(addresses.filter((each) => !isVirtual(each) || /^198\.18\.0\.|\.(0|255)$/.test(each.text))).toEqual(
    [],
  );
  expect([virtual.addressOf('one-more.test'), virtual.addressOf('n7.test')]).toEqual([
    undefined,
    addresses[7],
  ]);
  expect(String(virtual.named(Destination.of(addresses[300].text, 22)))).toBe('n300.test:22');
  expect(String(virtual.named(Destination.of('198.19.255.1', 22)))).toBe('198.19.255.1:22');
});
