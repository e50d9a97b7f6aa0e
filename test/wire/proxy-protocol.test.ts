import { expect, test } from 'vitest';
import { proxyHeaderV2 } from '../support/wire.js';
import { READERS } from './support.js';

const IPV4_BLOCK = '\xc0\0\x02\x01\xc0\0\x02\x02\0\x01\0\x02';
const IPV6_BLOCK = `\x20\x01\x0d\xb8${'\0'.repeat(11)}\x01`.padEnd(36, '\x02');

test.each([
  ['version 1 for IPv4', 'PROXY TCP4 192.0.2.1 192.0.2.2 0 65535\r\n', '192.0.2.1'],
  ['version 1 for IPv6', 'PROXY TCP6 2001:DB8:0::1 ::1 1 2\r\n', '2001:db8::1'],
  ['version 1 for a mapped address', 'PROXY TCP6 ::ffff:192.0.2.1 ::1 1 2\r\n', '192.0.2.1'],
  ['version 1 for an unknown peer', 'PROXY UNKNOWN\r\n', undefined],
  ['version 1 of the greatest length', `${'PROXY UNKNOWN '.padEnd(105, 'f')}\r\n`, undefined],
  ['version 2 for IPv4', proxyHeaderV2('\x21\x11', IPV4_BLOCK), '192.0.2.1'],
  ['version 2 for IPv6', proxyHeaderV2('\x21\x21', IPV6_BLOCK), '2001:db8::1'],
  ['version 2 with extensions', proxyHeaderV2('\x21\x11', `${IPV4_BLOCK}\x04\0\x01\0`), '192.0.2.1'],
  ['version 2 for a Unix socket', proxyHeaderV2('\x21\x31', '\0'.repeat(216)), undefined],
  ['version 2 for an unknown peer', proxyHeaderV2('\x21\0'), undefined],
  ['version 2 of a health check', proxyHeaderV2('\x20\x11', IPV4_BLOCK), undefined],
])('a PROXY header in %s is read up to its end', (_, header, source) => {
  const { value, rest } = READERS.proxyHeader([`${header}\r\nrest`]);
  expect([value.source?.text, rest]).toEqual([source, '\r\nrest']);
});

test.each([
  ['a name for an address', 'PROXY TCP4 localhost 192.0.2.2 1 2\r\n'],
  ['a source of the other family', 'PROXY TCP6 192.0.2.1 ::1 1 2\r\n'],
  ['a destination of the other family', 'PROXY TCP4 192.0.2.1 ::1 1 2\r\n'],
  ['a leading zero in an address', 'PROXY TCP4 192.0.2.01 192.0.2.2 1 2\r\n'],
  ['a leading zero in a port', 'PROXY TCP4 192.0.2.1 192.0.2.2 01 2\r\n'],
  ['an impossible port', 'PROXY TCP4 192.0.2.1 192.0.2.2 1 65536\r\n'],
  ['a missing port', 'PROXY TCP4 192.0.2.1 192.0.2.2 1\r\n'],
  ['a line that is too long', `${'PROXY UNKNOWN '.padEnd(106, 'f')}\r\n`],
  ['an unknown version', proxyHeaderV2('\x31\x11', IPV4_BLOCK)],
  ['an unknown command', proxyHeaderV2('\x22\x11', IPV4_BLOCK)],
  ['an unknown family', proxyHeaderV2('\x21\x41', IPV4_BLOCK)],
  ['an unknown transport', proxyHeaderV2('\x21\x13', IPV4_BLOCK)],
  ['too few bytes for its addresses', proxyHeaderV2('\x21\x21', IPV4_BLOCK)],
])('a PROXY header with %s is refused', (_, header) => {
  expect(READERS.proxyHeader([header]).refused.message).toMatch(/malformed/);
});

test.each(['G', '\x05', 'PU', '\r\nG'])(
  'the start %j is enough to tell that the header is missing',
  (text) => {
    expect(READERS.proxyHeader([text]).refused.message).toMatch(/missing/);
  },
);
