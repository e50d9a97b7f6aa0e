/** What a client is sent. */
import { CLASS_IN, Flag, HEADER_BYTES, Rcode, RECORD_FIELD_BYTES, Type } from './fields.js';
import { NO_OPTIONS, OPT_BYTES, writeOpt } from './opt.js';
import type { DnsQuery } from './query.js';
import { encodeName } from './records.js';
import type { DnsResponse } from './response.js';

const POINTER = 0xc000;
const ECHOED_FLAGS = Flag.opcode | Flag.recursionDesired | Flag.checkingDisabled;

/** A response with no records. */
export function emptyResponse(rcode: number, options: Buffer = NO_OPTIONS): DnsResponse {
  return {
    rcode,
    flags: 0,
    answerCount: 0,
    authorityCount: 0,
    additionalCount: 0,
    records: '',
    additionalAt: 0,
    ttlsAt: [],
    options,
  };
}

/** @param nameAt Where in the message its name is. */
function encodeRecord(nameAt: number, type: number, ttl: number, value: Buffer): string {
  const fields = Buffer.alloc(2 + RECORD_FIELD_BYTES);
  fields.writeUInt16BE(POINTER | nameAt, 0);
  fields.writeUInt16BE(type, 2);
  fields.writeUInt16BE(CLASS_IN, 4);
  fields.writeUInt32BE(ttl, 6);
  fields.writeUInt16BE(value.length, 10);
  return fields.toString('latin1') + value.toString('latin1');
}

function responseOf(answers: readonly string[]): DnsResponse {
  const records = answers.join('');
  return {
    ...emptyResponse(Rcode.NOERROR),
    answerCount: answers.length,
    records,
    additionalAt: records.length,
  };
}

/** A response with one record of the asked name for each of `values`. */
export function responseWith(type: number, ttl: number, values: readonly Buffer[]): DnsResponse {
  return responseOf(values.map((value) => encodeRecord(HEADER_BYTES, type, ttl, value)));
}

/** A response that makes the asked name an alias of `target`, which has one record for each of `values`. */
export function aliasResponse(
  { question, type }: DnsQuery,
  target: string,
  ttl: number,
  values: readonly Buffer[],
): DnsResponse {
  const targetAt = HEADER_BYTES + question.length + 2 + RECORD_FIELD_BYTES;
  return responseOf([
    encodeRecord(HEADER_BYTES, Type.CNAME, ttl, encodeName(target)),
    ...values.map((value) => encodeRecord(targetAt, type, ttl, value)),
  ]);
}

/** Leaves out what is optional, and else all records, until the response takes at most `room` bytes. */
function shortened(response: DnsResponse, room: number): DnsResponse {
  const { records, additionalAt, ttlsAt, rcode, flags } = response;
  if (additionalAt > room) return { ...emptyResponse(rcode), flags: flags | Flag.truncated };
  return {
    ...response,
    additionalCount: 0,
    records: records.slice(0, additionalAt),
    ttlsAt: ttlsAt.filter((at) => at < additionalAt),
    options: NO_OPTIONS,
  };
}

/**
 * The response with the query's id, question and EDNS, in at most `limit` bytes.
 * @param age Seconds to take off each TTL.
 */
export function encodeReply(query: DnsQuery, whole: DnsResponse, limit: number, age = 0): Buffer {
  const hasEdns = query.ednsBytes !== undefined;
  const recordsAt = HEADER_BYTES + query.question.length;
  const room = limit - recordsAt - (hasEdns ? OPT_BYTES : 0);
  const fits = whole.records.length + (hasEdns ? whole.options.length : 0) <= room;
  const response = fits ? whole : shortened(whole, room);
  const { records, options } = response;
  const rcode = response.rcode > Flag.rcode && !hasEdns ? Rcode.SERVFAIL : response.rcode;
  // RFC 6840: only a client that shows that it knows the flag is told that the data is authentic.
  const hidden = query.dnssecOk || query.flags & Flag.authenticData ? 0 : Flag.authenticData;
  const flags = (query.flags & ECHOED_FLAGS) | (response.flags & ~hidden) | (rcode & Flag.rcode);

  const reply = Buffer.allocUnsafe(recordsAt + records.length + (hasEdns ? OPT_BYTES + options.length : 0));
  reply.writeUInt16BE(query.id, 0);
  reply.writeUInt16BE(Flag.response | (rcode === Rcode.REFUSED ? 0 : Flag.recursionAvailable) | flags, 2);
  reply.writeUInt16BE(1, 4);
  reply.writeUInt16BE(response.answerCount, 6);
  reply.writeUInt16BE(response.authorityCount, 8);
  reply.writeUInt16BE(response.additionalCount + Number(hasEdns), 10);
  reply.set(query.question, HEADER_BYTES);
  reply.write(records, recordsAt, 'latin1');
  if (age > 0)
    for (const at of response.ttlsAt)
      reply.writeUInt32BE(Math.max(0, reply.readInt32BE(recordsAt + at) - age), recordsAt + at);
  if (hasEdns) writeOpt(reply, recordsAt + records.length, rcode, query.dnssecOk, options);
  return reply;
}
