/** The numbers of DNS messages (RFC 1035 and 6891). */

export const HEADER_BYTES = 12;
/** Type, class, TTL and length, which follow a record's name. */
export const RECORD_FIELD_BYTES = 10;
export const MAX_MESSAGE_BYTES = 65_535;
/** What we say that we take: the largest message that fits in the smallest IPv6 packet. */
export const EDNS_BYTES = 1232;
export const CLASS_IN = 1;

export const Flag = {
  response: 0x8000,
  opcode: 0x7800,
  authoritative: 0x0400,
  truncated: 0x0200,
  recursionDesired: 0x0100,
  recursionAvailable: 0x0080,
  authenticData: 0x0020,
  checkingDisabled: 0x0010,
  rcode: 0x000f,
  /** In the TTL of an OPT record. */
  dnssecOk: 0x8000,
} as const;

export const Type = {
  ...{ A: 1, NS: 2, CNAME: 5, SOA: 6, PTR: 12, HINFO: 13, MX: 15, TXT: 16, AAAA: 28, SRV: 33, NAPTR: 35 },
  ...{ DNAME: 39, OPT: 41, DS: 43, SSHFP: 44, RRSIG: 46, NSEC: 47, DNSKEY: 48, NSEC3: 50, TLSA: 52 },
  ...{ SVCB: 64, HTTPS: 65, IXFR: 251, AXFR: 252, ANY: 255, CAA: 257 },
} as const;

export const Rcode = {
  NOERROR: 0,
  FORMERR: 1,
  SERVFAIL: 2,
  NXDOMAIN: 3,
  NOTIMP: 4,
  REFUSED: 5,
  YXDOMAIN: 6,
  BADVERS: 16,
} as const;

export const Option = { padding: 12, extendedError: 15 } as const;

/** RFC 8914. */
export const ExtendedError = { other: 0, blocked: 15, noReachableAuthority: 22 } as const;

function namer(numbers: Record<string, number>, prefix: string): (number: number) => string {
  const names = new Map(Object.entries(numbers).map(([name, number]) => [number, name]));
  return (number) => names.get(number) ?? `${prefix}${number}`;
}

export const typeName = namer(Type, 'TYPE');
export const rcodeName = namer(Rcode, 'RCODE');
