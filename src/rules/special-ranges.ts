import { type Address, addressFromBits } from '../net/address.js';
import { anyContains, contains, parseRange, type Range } from '../net/range.js';

/** What only clients on this machine may reach. */
export const LOCAL_ONLY: readonly Range[] = [
  '0.0.0.0/8', // this host, RFC 1122
  '127.0.0.0/8', // loopback, RFC 1122
  '169.254.0.0/16', // link-local, RFC 3927
  '::/127', // unspecified and loopback, RFC 4291
  'fe80::/10', // link-local, RFC 4291
].map(parseRange);

/** From IANA's special-purpose address registries, and multicast. */
const NOT_GLOBAL: readonly Range[] = [
  ...LOCAL_ONLY,
  ...[
    '10.0.0.0/8', // private, RFC 1918
    '100.64.0.0/10', // shared address space, RFC 6598
    '172.16.0.0/12', // private, RFC 1918
    '192.0.0.0/24', // protocol assignments, RFC 6890
    '192.0.2.0/24', // documentation, RFC 5737
    '192.88.99.2/32', // 6a44 relay, RFC 6751
    '192.168.0.0/16', // private, RFC 1918
    '198.18.0.0/15', // benchmarking, RFC 2544
    '198.51.100.0/24', // documentation, RFC 5737
    '203.0.113.0/24', // documentation, RFC 5737
    '224.0.0.0/4', // multicast, RFC 5771
    '240.0.0.0/4', // reserved and broadcast, RFC 1112 and 919
    '::/96', // IPv4-compatible, deprecated by RFC 4291
    '64:ff9b:1::/48', // local translation, RFC 8215
    '100::/64', // discard, RFC 6666
    '100:0:0:1::/64', // dummy prefix, RFC 9780
    '2001::/23', // protocol assignments, RFC 2928
    '2001:db8::/32', // documentation, RFC 3849
    '3fff::/20', // documentation, RFC 9637
    '5f00::/16', // segment routing, RFC 9602
    'fc00::/7', // unique local, RFC 4193
    'fec0::/10', // site-local, deprecated by RFC 3879
    'ff00::/8', // multicast, RFC 4291
  ].map(parseRange),
];

/** Globally reachable, though inside a range above. */
const GLOBAL_EXCEPTIONS: readonly Range[] = [
  '192.0.0.9', // port control anycast, RFC 7723
  '192.0.0.10', // TURN anycast, RFC 8155
  '2001:1::1', // port control anycast, RFC 7723
  '2001:1::2', // TURN anycast, RFC 8155
  '2001:1::3', // DNS-SD registration anycast, RFC 9665
  '2001:3::/32', // AMT, RFC 7450
  '2001:4:112::/48', // AS112, RFC 7535
  '2001:20::/28', // ORCHIDv2, RFC 7343
  '2001:30::/28', // drone identifiers, RFC 9374
].map(parseRange);

const NAT64 = parseRange('64:ff9b::/96'); // RFC 6052
const SIX_TO_FOUR = parseRange('2002::/16'); // RFC 3056

/** The range that keeps an address from being globally reachable, if any. */
export function privateRangeOf(address: Address): Range | undefined {
  if (contains(NAT64, address)) return privateRangeOf(addressFromBits(4, address.bits));
  if (contains(SIX_TO_FOUR, address)) return privateRangeOf(addressFromBits(4, address.bits >> 80n));
  return anyContains(GLOBAL_EXCEPTIONS, address)
    ? undefined
    : NOT_GLOBAL.find((range) => contains(range, address));
}

const MULTICAST = ['224.0.0.0/4', 'ff00::/8'].map(parseRange); // RFC 5771 and 4291

export const isMulticast = (address: Address): boolean => anyContains(MULTICAST, address);
