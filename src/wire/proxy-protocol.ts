/** HAProxy's PROXY protocol, versions 1 and 2. */
import { type Address, parseWireAddress, readAddress } from '../net/address.js';
import { invalid } from '../net/proxy-error.js';
import type { Parsed } from './parser.js';

export interface ProxyHeader {
  /** None in a health check. */
  readonly source: Address | undefined;
}

const V1_START = Buffer.from('PROXY ');
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) (\S+) (\S+) (0|[1-9]\d{0,4}) (0|[1-9]\d{0,4}))$/;
const V2_START = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED_BYTES = 16;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;

const malformed = (): Error => invalid('the PROXY header is malformed');

function parseVersion1(bytes: Buffer): Parsed<ProxyHeader> | undefined {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf('\r\n');
  if (end < 0 && bytes.length < V1_MAX_BYTES) return undefined;
  const line = end < 0 ? null : V1_LINE.exec(bytes.toString('latin1', 0, end));
  if (!line) throw malformed();
  const [, family, from = '', to = '', fromPort, toPort] = line;
  if (family === undefined) return { value: { source: undefined }, length: end + 2 };

  const source = parseWireAddress(from);
  const portsFit = Number(fromPort) <= 65535 && Number(toPort) <= 65535;
  const familyFits = [from, to].every((text) => text.includes(':') === (family === '6'));
  if (!source || !parseWireAddress(to) || !portsFit || !familyFits) throw malformed();
  return { value: { source }, length: end + 2 };
}

function parseVersion2(bytes: Buffer): Parsed<ProxyHeader> | undefined {
  if (bytes.length < V2_FIXED_BYTES) return undefined;
  const command = bytes.readUInt8(12);
  const familyCode = bytes.readUInt8(13) >> 4;
  const transportCode = bytes.readUInt8(13) & 15;
  const length = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  if (command !== V2_LOCAL && (command !== V2_PROXY || familyCode > 3 || transportCode > 2))
    throw malformed();
  if (bytes.length < length) return undefined;
  if (command === V2_LOCAL || (familyCode !== 1 && familyCode !== 2))
    return { value: { source: undefined }, length };

  if (length < V2_FIXED_BYTES + (familyCode === 1 ? 12 : 36)) throw malformed();
  return { value: { source: readAddress(bytes, V2_FIXED_BYTES, familyCode === 1 ? 4 : 6) }, length };
}

function mayStartWith(bytes: Buffer, start: Buffer): boolean {
  const length = Math.min(bytes.length, start.length);
  return start.compare(bytes, 0, length, 0, length) === 0;
}

export function startsProxyHeader(bytes: Buffer): 'yes' | 'no' | 'too early' {
  const start = [V1_START, V2_START].find((each) => mayStartWith(bytes, each));
  if (!start) return 'no';
  return bytes.length >= start.length ? 'yes' : 'too early';
}

export function parseProxyHeader(bytes: Buffer): Parsed<ProxyHeader> | undefined {
  if (mayStartWith(bytes, V1_START)) return parseVersion1(bytes);
  if (mayStartWith(bytes, V2_START)) return parseVersion2(bytes);
  throw invalid('the PROXY header is missing');
}
