import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  addressBytes,
  parseAddress,
  parsePeerAddress,
  parseWireAddress,
  readAddress,
} from '../../src/net/address.js';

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

test('the fast path reads every text as the library does', () => {
  const octet = fc.oneof(fc.nat(300).map(String), fc.constantFrom('', '00', '01', '1e1', ' 1', '0x1', '-1'));
  const nearQuad = fc.array(octet, { minLength: 3, maxLength: 5 }).map((octets) => octets.join('.'));
  const start = fc.constantFrom('', '', '::ffff:', '::FFFF:', '::', '0:0:0:0:0:ffff:');
  const end = fc.constantFrom('', '', '', '/8', '%1', '.', '\n');
  const texts = fc.tuple(start, fc.oneof(fc.ipV4(), nearQuad, fc.ipV6(), fc.constant('::1')), end);
  const property = fc.property(texts, (parts) => {
    expect(parseWireAddress(parts.join(''))).toEqual(parseAddress(parts.join('')));
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

test('an address comes back from its bytes, and IPv6 is written as a URL has it', () => {
  const property = fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), (text) => {
    const address = parseAddress(text);
    expect(readAddress(addressBytes(address), 0, address.family)).toEqual(address);
    if (address.family === 6) expect(`[${address.text}]`).toBe(new URL(`http://[${text}]`).hostname);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
