/** A client's query, and the one that we pass on for it. */
import { CLASS_IN, Flag, HEADER_BYTES, Option, Rcode, Type } from './fields.js';
import { NO_OPTIONS, OPT_BYTES, writeOpt } from './opt.js';
import { encodeName, encodePair, readName, readRecord, skipQuestion } from './records.js';

/** All that an answer depends on. */
export interface DnsQuestion {
  /** The name, type and class, byte for byte as they were asked. */
  readonly question: Buffer;
  readonly type: number;
  readonly dnssecOk: boolean;
  readonly checkingDisabled: boolean;
}

export interface DnsQuery extends DnsQuestion {
  readonly id: number;
  readonly flags: number;
  /** As `readName` gives it. */
  readonly name: string;
  readonly questionClass: number;
  /** The size of datagram that the client takes. None if it has no EDNS. */
  readonly ednsBytes: number | undefined;
  /** The code to answer with, if it is a query that we do not serve. */
  readonly fault: number | undefined;
}

const PLAIN_DNS_BYTES = 512;
/** Bounds the work for one datagram. A query has one question, and a record for EDNS or a signature. */
const MAX_ENTRIES = 32;
/** RFC 8467: the length of an encrypted query then says little of its name. */
const PADDED_BLOCK_BYTES = 128;

/** Gives nothing for junk and for responses, which must get no reply. The result shares the message's bytes. */
export function parseQuery(message: Buffer): DnsQuery | undefined {
  if (message.length < HEADER_BYTES) return undefined;
  const flags = message.readUInt16BE(2);
  const questions = message.readUInt16BE(4);
  const records = message.readUInt16BE(6) + message.readUInt16BE(8) + message.readUInt16BE(10);
  if (flags & Flag.response || questions === 0 || questions + records > MAX_ENTRIES) return undefined;
  const name = readName(message, HEADER_BYTES);
  const questionEnd = skipQuestion(message, HEADER_BYTES);
  if (name === undefined || questionEnd === undefined) return undefined;

  let at: number | undefined = questionEnd;
  for (let read = 1; read < questions && at !== undefined; read++) at = skipQuestion(message, at);
  if (at === undefined) return undefined;
  let fault: number | undefined = questions > 1 ? Rcode.FORMERR : undefined;
  let ednsBytes: number | undefined;
  let dnssecOk = false;
  for (let read = 0; read < records; read++) {
    const record = readRecord(message, at);
    if (!record) return undefined;
    at = record.end;
    if (record.type !== Type.OPT) continue;
    if (ednsBytes !== undefined || message[record.start] !== 0) fault = Rcode.FORMERR;
    else if (message[record.ttlAt + 1] !== 0) fault ??= Rcode.BADVERS;
    ednsBytes = Math.max(PLAIN_DNS_BYTES, record.recordClass);
    dnssecOk = (message.readUInt16BE(record.ttlAt + 2) & Flag.dnssecOk) !== 0;
  }
  const type = message.readUInt16BE(questionEnd - 4);
  if (flags & Flag.opcode || type === Type.AXFR || type === Type.IXFR) fault = Rcode.NOTIMP;
  return {
    id: message.readUInt16BE(0),
    flags,
    question: message.subarray(HEADER_BYTES, questionEnd),
    name,
    type,
    questionClass: message.readUInt16BE(questionEnd - 2),
    ednsBytes,
    dnssecOk,
    checkingDisabled: (flags & Flag.checkingDisabled) !== 0,
    fault,
  };
}

/** A question of our own. */
export function questionAbout(name: string, type: number): DnsQuestion {
  const question = Buffer.concat([encodeName(name), Buffer.of(type >> 8, type, 0, CLASS_IN)]);
  return { question, type, dnssecOk: false, checkingDisabled: false };
}

/** The largest reply that the client takes over UDP. */
export function datagramLimit({ ednsBytes = PLAIN_DNS_BYTES }: DnsQuery): number {
  return Math.min(ednsBytes, 4096);
}

/** `padded` is EDNS with padding, for a private server. */
export type QueryForm = 'bare' | 'edns' | 'padded';

function paddingFor(length: number): Buffer {
  const least = length + 4;
  const value = Buffer.alloc(Math.ceil(least / PADDED_BLOCK_BYTES) * PADDED_BLOCK_BYTES - least);
  return encodePair({ code: Option.padding, value });
}

/**
 * Nothing of the client is in it but the question: no subnet, cookie or other option.
 * @param flags Beside those that the question sets.
 */
export function encodeQuestion(asked: DnsQuestion, id: number, form: QueryForm, flags = 0): Buffer {
  const { question, dnssecOk, checkingDisabled } = asked;
  const questionEnd = HEADER_BYTES + question.length;
  const options = form === 'padded' ? paddingFor(questionEnd + OPT_BYTES) : NO_OPTIONS;
  const message = Buffer.alloc(questionEnd + (form === 'bare' ? 0 : OPT_BYTES + options.length));
  message.writeUInt16BE(id, 0);
  message.writeUInt16BE(flags | Flag.recursionDesired | (checkingDisabled ? Flag.checkingDisabled : 0), 2);
  message.writeUInt16BE(1, 4);
  message.set(question, HEADER_BYTES);
  if (form === 'bare') return message;
  message.writeUInt16BE(1, 10);
  writeOpt(message, questionEnd, Rcode.NOERROR, dnssecOk, options);
  return message;
}
