// The zone `example`, signed with a new key.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { file, folder } from '../../test/support/servers.js';
import { tool } from '../support/leproxy.js';

const texts = (count: number) =>
  Array.from({ length: count }, (_, i) => `"${`${i}`.padEnd(250, 'x')}"`).join(' ');
export const MANY_ADDRESSES = Array.from({ length: 100 }, (_, i) => `203.0.113.${i + 100}`);

const records = (sites: string) => String.raw`$TTL 300
@ SOA ns hostmaster 1 3600 600 86400 60
@ NS ns
@ MX 10 mail
@ CAA 0 issue "ca.example"
ns A 203.0.113.53
mail A 203.0.113.25
mail SSHFP 4 2 ${'ab'.repeat(32)}
_25._tcp.mail TLSA 3 1 1 ${'cd'.repeat(32)}
www A 203.0.113.1
www AAAA 2001:db8:1::1
www HTTPS 1 . alpn=h2,h3 ipv4hint=203.0.113.1 ipv6hint=2001:db8:1::1 ech=AAECAw==
www TXT "two" "strings with \000 and \255" ""
www LOC 52 22 23.000 N 4 53 32.000 E -2.00m
www TYPE65280 \# 6 c00c00ff0001
www TYPE65281 \# 0
_sip._udp SRV 1 2 5060 www
sip NAPTR 100 10 "S" "SIP+D2U" "" _sip._udp
pointer PTR www
alias CNAME www
chain CNAME alias
dangling CNAME missing
cloaked CNAME tracker
*.wild A 203.0.113.2
moved DNAME wild
long DNAME ${'x'.repeat(63)}.${'y'.repeat(63)}.wild
a\.b\032\200 A 203.0.113.3
a._b__ A 203.0.113.4
loopback A 127.0.0.1
medium TXT ${texts(3)}
big TXT ${texts(40)}
forged A 203.0.113.66
news A ${sites}
tracker A ${sites}
tv A ${sites}
tv AAAA 2001:db8:1::80
tv HTTPS 1 . ipv4hint=${sites}
${MANY_ADDRESSES.map((address) => `many A ${address}`).join('\n')}
`;

/** `key` is the trust anchor as Unbound reads it, and `anchor` as delv does. The signature of `forged` is wrong. */
export async function signedZone(sites: string) {
  const cwd = folder();
  const name = (await tool('dnssec-keygen', ['-q', '-a', 'ED25519', '-f', 'KSK', 'example'], { cwd })).trim();
  const key = join(cwd, `${name}.key`);
  file('zone', records(sites), cwd);
  const signed = await tool('dnssec-signzone', '-q -S -z -n 1 -o example -f - zone'.split(' '), { cwd });
  const [, publicKey] = /DNSKEY 257 3 15 (.*)/.exec(readFileSync(key, 'utf8'));
  return {
    key,
    file: file('signed', signed.replace('203.0.113.66', '203.0.113.67'), cwd),
    anchor: file('anchor', `trust-anchors { example. static-key 257 3 15 "${publicKey}"; };`, cwd),
  };
}
