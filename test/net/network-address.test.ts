import { expect, test } from 'vitest';
import { networkAddress } from '../../src/net/network-address.js';
import { parseRange } from '../../src/net/range.js';

const at = (...cidrs) => cidrs.map((cidr) => ({ address: cidr.split('/')[0], cidr, internal: false }));
const MACHINE = {
  lo: at('127.0.0.1/8', '::1/128'),
  docker0: at('172.17.0.1/16'),
  eth0: at('fe80::1/64', '2001:db8::5/64', '169.254.3.3/16', '192.168.1.5/24'),
  wg0: at('10.8.0.1/24'),
};

test.each([
  ['0.0.0.0', [], '192.168.1.5'],
  ['::', [], '192.168.1.5'],
  ['0.0.0.0', ['10.8.0.7'], '10.8.0.1'],
  ['0.0.0.0', ['0.0.0.0/0'], '192.168.1.5'],
  ['::', ['2001:db8::/32'], '2001:db8::5'],
  ['172.17.0.1', [], '172.17.0.1'],
  ['127.0.0.1', ['192.168.1.0/24'], undefined],
])('a listener on %s that admits %j is found at %s', (host, admitted, address) => {
  expect(networkAddress(host, admitted.map(parseRange), MACHINE)).toBe(address);
});

test('a machine with no network has no such address', () => {
  expect(networkAddress('0.0.0.0', [], { lo: MACHINE.lo })).toBeUndefined();
});
