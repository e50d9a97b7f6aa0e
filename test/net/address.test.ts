import { expect, test } from 'vitest';
import { parsePeerAddress } from '../../src/net/address.js';

const PEERS = [
  ['192.0.2.1', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['2001:db8::1', '2001:db8::1'],
  ['fe80::1%eth0', 'fe80::1%eth0'],
  ['fe80::1%eth1', 'fe80::1%eth1'],
];

test.each(PEERS)('connections in a row from %s share one address', (reported, text) => {
  const first = parsePeerAddress(reported);
  expect(first.text).toBe(text);
  expect(parsePeerAddress(reported)).toBe(first);
});

test('no peer gets the address of the one before it', () => {
  // The system reports nothing for a client that has left already.
  const peers = [...PEERS, ['', undefined]];
  for (const [before] of peers) {
    for (const [reported, text] of peers) {
      parsePeerAddress(before);
      expect(parsePeerAddress(reported)?.text).toBe(text);
    }
  }
});
