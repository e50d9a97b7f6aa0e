/** Queries for addresses, and what their replies say (RFC 1035). */
import { type Answer as ResourceRecord, decode, encode, RECURSION_DESIRED } from 'dns-packet';
import { type Address, parseWireAddress } from '../net/address.js';
import { MAX_ADDRESSES } from './resolver.js';

export interface Question {
  readonly name: string;
  readonly type: 'A' | 'AAAA';
}

export interface Reply {
  /** Set if the server could not answer, such as `ESERVFAIL`. */
  readonly failure?: string;
  /** The name does not exist, for any type. */
  readonly nxdomain?: boolean;
  readonly truncated?: boolean;
  readonly addresses: readonly Address[];
  /** In seconds: the least on the way from the name to its addresses. */
  readonly ttl: number;
}

/** Asks one server. Rejects if no reply came. */
export type Transport = (question: Question) => Promise<Reply>;

const HEADER_BYTES = 12;
const RESPONSE_BIT = 0x8000;
const TRUNCATED_BIT = 0x0200;
const AUTHORITATIVE_BIT = 0x0400;
const RECURSION_AVAILABLE_BIT = 0x0080;
const [NOERROR, NXDOMAIN] = [0, 3];
const FAILURES: Record<number, string> = { 1: 'EFORMERR', 2: 'ESERVFAIL', 4: 'ENOTIMP', 5: 'EREFUSED' };
const MAX_ALIASES = 16;
const MAX_TTL_SECONDS = 86_400;
/** The largest reply that fits in the smallest IPv6 packet. */
const EDNS_BYTES = 1232;

export function encodeQuery(question: Question, id: number, edns = false): Buffer {
  // The declared type asks for fields that only decoding fills in.
  const option = { type: 'OPT', name: '.', udpPayloadSize: EDNS_BYTES } as ResourceRecord;
  const additionals = edns ? [option] : [];
  return encode({ type: 'query', id, flags: RECURSION_DESIRED, questions: [question], additionals });
}

/** Follows CNAME records from the name. Records for any other name are not believed. */
function addressesIn(records: readonly ResourceRecord[], { name, type }: Question): Reply {
  const addresses: Address[] = [];
  let ttl = MAX_TTL_SECONDS;
  let owner: string | undefined = name;
  for (let aliases = 0; owner !== undefined && addresses.length === 0 && aliases <= MAX_ALIASES; aliases++) {
    let target: string | undefined;
    for (const record of records) {
      if (record.type !== type && record.type !== 'CNAME') continue;
      if (record.class !== 'IN' || record.name.toLowerCase() !== owner) continue;
      // RFC 2181: a TTL with its top bit set is zero.
      ttl = Math.min(ttl, Math.max(0, (record.ttl ?? 0) | 0));
      if (record.type === 'CNAME') target = record.data.toLowerCase();
      const address =
        record.type === type && addresses.length < MAX_ADDRESSES && parseWireAddress(record.data);
      if (address) addresses.push(address);
    }
    owner = target;
  }
  return { addresses, ttl };
}

/** Gives nothing for a message that is not the reply to this query. */
export function decodeReply(message: Buffer, question: Question, id: number): Reply | undefined {
  if (message.length < HEADER_BYTES || message.readUInt16BE(0) !== id) return undefined;
  const flags = message.readUInt16BE(2);
  if (!(flags & RESPONSE_BIT)) return undefined;
  const rcode = flags & 0xf;
  // These two may lack the question, or end in the middle of a record.
  if (rcode !== NOERROR && rcode !== NXDOMAIN)
    return { failure: FAILURES[rcode] ?? 'EBADRESP', addresses: [], ttl: 0 };
  if (flags & TRUNCATED_BIT) return { failure: 'EBADRESP', truncated: true, addresses: [], ttl: 0 };

  try {
    // With the counts of the later sections at zero, an odd record there cannot spoil the answer.
    const { questions = [], answers = [] } = decode(Buffer.from(message).fill(0, 8, HEADER_BYTES));
    const [asked] = questions;
    if (asked?.name.toLowerCase() !== question.name || asked.type !== question.type) return undefined;
    if (rcode === NXDOMAIN) return { nxdomain: true, addresses: [], ttl: MAX_TTL_SECONDS };
    // From a server that neither owns the name nor asks others, "no records" is a refusal.
    if (answers.length === 0 && !(flags & (AUTHORITATIVE_BIT | RECURSION_AVAILABLE_BIT)))
      return { failure: 'EREFUSED', addresses: [], ttl: 0 };
    return addressesIn(answers, question);
  } catch {
    return undefined;
  }
}
