/** A server's response, kept as bytes. Records are never decoded and written again, so any type passes unharmed. */
import { type Address, readAddress } from '../../net/address.js';
import { CLASS_IN, Flag, HEADER_BYTES, Option, Rcode, Type } from './fields.js';
import { NO_OPTIONS } from './opt.js';
import type { DnsQuestion } from './query.js';
import {
  encodePair,
  questionKey,
  readName,
  readPairs,
  readRecord,
  type RecordSpan,
  skipName,
} from './records.js';

/** All that follows the question. Its names may point into the question, so it fits only behind one of that length. */
export interface DnsResponse {
  readonly rcode: number;
  /** `Flag.authoritative` and `Flag.authenticData`. */
  readonly flags: number;
  readonly answerCount: number;
  readonly authorityCount: number;
  readonly additionalCount: number;
  /** Without the OPT record. In latin1, as a cache full of small buffers takes several times their size. */
  readonly records: string;
  /** Where in `records` the additional section starts, and each TTL is. */
  readonly additionalAt: number;
  readonly ttlsAt: readonly number[];
  /** Extended errors, as options of EDNS. */
  readonly options: Buffer;
}

/** With what the rules and the cache need to know. */
export interface ParsedResponse extends DnsResponse {
  readonly hasEdns: boolean;
  /** For how many seconds it may be used again. */
  readonly ttl: number;
  /** The targets of the CNAME records in the answer. */
  readonly aliases: readonly string[];
  /** Those of the answer, also the hints of SVCB and HTTPS records. */
  readonly addresses: readonly Address[];
}

const MAX_TTL_SECONDS = 86_400;
/** RFC 2308, section 5. */
const MAX_NEGATIVE_TTL_SECONDS = 3 * 3600;
const MAX_ALIASES = 64;
const MAX_OPTION_BYTES = 256;
const SOA_NUMBER_BYTES = 20;
const ADDRESS_BYTES = { 4: 4, 6: 16 } as const;
/** The parameters `ipv4hint` and `ipv6hint` of RFC 9460 have the numbers of their families. */
const HINTS = [4, 6] as const;
/** The types whose data may hold compressed names (RFC 3597, section 4). */
const COMPRESSED = new Set([2, 3, 4, 5, 6, 7, 8, 9, 12, 14, 15, 17, 18, 21, 24, 26, 30, 33, 35]);

export function repeatsQuestion(message: Buffer, question: Buffer): boolean {
  const repeated = message.subarray(HEADER_BYTES, HEADER_BYTES + question.length);
  return (
    message.readUInt16BE(4) === 1 &&
    repeated.length === question.length &&
    questionKey(repeated) === questionKey(question)
  );
}

function addressesOf(data: Buffer, family: 4 | 6): Address[] {
  const size = ADDRESS_BYTES[family];
  return Array.from({ length: Math.floor(data.length / size) }, (_, i) =>
    readAddress(data, i * size, family),
  );
}

function addressesIn(message: Buffer, { type, recordClass, dataAt, end }: RecordSpan): Address[] {
  const data = message.subarray(dataAt, end);
  if (recordClass !== CLASS_IN) return [];
  if (type === Type.A || type === Type.AAAA) return addressesOf(data, type === Type.A ? 4 : 6);
  const parametersAt = type === Type.SVCB || type === Type.HTTPS ? skipName(data, 2) : undefined;
  const parameters = parametersAt === undefined ? undefined : readPairs(data.subarray(parametersAt));
  return (parameters ?? []).flatMap(({ code, value }) =>
    HINTS.flatMap((family) => (code === family ? addressesOf(value, family) : [])),
  );
}

/** Whether the record reads the same once the bytes from `cutAt` up to it are gone. */
function canMove(message: Buffer, { start, type, ttlAt }: RecordSpan, cutAt: number): boolean {
  let at = start;
  for (let length; (length = message.readUInt8(at)) > 0 && length < 0xc0;) at += 1 + length;
  const endsInPointer = at + 2 === ttlAt - 4;
  return !COMPRESSED.has(type) && (!endsInPointer || (message.readUInt16BE(at) & 0x3fff) < cutAt);
}

/** The records of one section, as far as they are whole. */
function readSection(message: Buffer, start: number, count: number): RecordSpan[] {
  const records: RecordSpan[] = [];
  for (let at = start, record; records.length < count && (record = readRecord(message, at)); at = record.end)
    records.push(record);
  return records;
}

function extendedErrorsIn(message: Buffer, opt: RecordSpan | undefined): Buffer {
  const options = (opt && readPairs(message.subarray(opt.dataAt, opt.end))) ?? [];
  const errors = Buffer.concat(options.filter(({ code }) => code === Option.extendedError).map(encodePair));
  // A copy, since a slice of Node's pool would keep all of that in the cache.
  return errors.length > 0 && errors.length <= MAX_OPTION_BYTES
    ? Buffer.from(new Uint8Array(errors).buffer)
    : NO_OPTIONS;
}

/** RFC 2181: a TTL with its top bit set is zero. */
const ttlAt = (bytes: Buffer, at: number): number => Math.max(0, bytes.readInt32BE(at));

/**
 * Reads the response to a question that it repeats. Gives nothing if its answer or authority section is broken.
 * Additional records are optional, so a broken one is left out with those behind it.
 */
export function parseResponse(message: Buffer, { question, type }: DnsQuestion): ParsedResponse | undefined {
  const start = HEADER_BYTES + question.length;
  const [answerCount, authorityCount] = [message.readUInt16BE(6), message.readUInt16BE(8)];
  const required = readSection(message, start, answerCount + authorityCount);
  if (required.length < answerCount + authorityCount || required.some((each) => each.type === Type.OPT))
    return undefined;
  const answers = required.slice(0, answerCount);
  const aliases = answers.flatMap((each) =>
    each.type === Type.CNAME ? [readName(message.subarray(0, each.end), each.dataAt)] : [],
  );
  if (aliases.length > MAX_ALIASES || !aliases.every((alias) => alias !== undefined)) return undefined;

  const requiredEnd = required.at(-1)?.end ?? start;
  const additional = readSection(message, requiredEnd, message.readUInt16BE(10));
  const opt = additional.find((each) => each.type === Type.OPT);
  const kept = [...required, ...additional].filter(
    (each) => !opt || each.start < opt.start || (each.type !== Type.OPT && canMove(message, each, opt.start)),
  );
  const records = Buffer.concat(kept.map((each) => message.subarray(each.start, each.end)));
  let written = 0;
  const ttlsAt = kept.map((each) => (written += each.end - each.start) - (each.end - each.ttlAt));

  const flags = message.readUInt16BE(2);
  const rcode = (opt ? message.readUInt8(opt.ttlAt) << 4 : 0) | (flags & Flag.rcode);
  let ttl = rcode === Rcode.NOERROR || rcode === Rcode.NXDOMAIN ? MAX_TTL_SECONDS : 0;
  if (rcode === Rcode.NXDOMAIN || !answers.some((each) => each.type === type || type === Type.ANY)) {
    // RFC 2308: a negative answer lasts for the least of its SOA's TTL and minimum, and is not kept without one.
    const soa = required.slice(answerCount).find((each) => each.type === Type.SOA);
    const isWhole = soa !== undefined && soa.end - soa.dataAt > SOA_NUMBER_BYTES;
    const soaTtl = isWhole ? Math.min(ttlAt(message, soa.ttlAt), ttlAt(message, soa.end - 4)) : 0;
    if (isWhole) records.writeUInt32BE(soaTtl, soa.ttlAt - start);
    ttl = Math.min(ttl, soaTtl, MAX_NEGATIVE_TTL_SECONDS);
  }
  for (const at of ttlsAt) ttl = Math.min(ttl, ttlAt(records, at));
  return {
    rcode,
    flags: flags & Flag.authenticData,
    answerCount,
    authorityCount,
    additionalCount: kept.length - required.length,
    records: records.toString('latin1'),
    additionalAt: requiredEnd - start,
    ttlsAt,
    options: extendedErrorsIn(message, opt),
    hasEdns: opt !== undefined,
    ttl,
    aliases,
    addresses: answers.flatMap((each) => addressesIn(message, each)),
  };
}
