/** What a transport asks, and what the reply says (RFC 1035). */
import { type Answer as ResourceRecord, decode } from 'dns-packet';
import { type Address, parseWireAddress } from '../net/address.js';
import { parseHost } from '../net/destination.js';
import { Flag, HEADER_BYTES, Rcode, Type } from '../wire/dns/fields.js';
import { type DnsQuestion, encodeQuestion, type QueryForm, questionAbout } from '../wire/dns/query.js';
import { type ParsedResponse, parseResponse, repeatsQuestion } from '../wire/dns/response.js';
import { MAX_ADDRESSES } from './resolver.js';

export interface Question {
  readonly name: string;
  readonly type: 'A' | 'AAAA';
}

/** A question of the name server's clients, for records of any type. */
export interface PassedOn {
  readonly asked: DnsQuestion;
  readonly hasEdns: boolean;
}

export type AnyQuestion = Question | PassedOn;

export interface Reply {
  /** Set if the server could not answer, such as `ESERVFAIL`. */
  readonly failure?: string;
  /** The system's resolver may take this for the server's last word, or read it otherwise than we do. */
  readonly inDoubt?: boolean;
  /** The name does not exist, for any type. */
  readonly nxdomain?: boolean;
  readonly truncated?: boolean;
  readonly addresses: readonly Address[];
  /** The targets of the CNAME records on the way. */
  readonly aliases?: readonly string[];
  /** In seconds: the least on the way from the name to its addresses. */
  readonly ttl: number;
  /** For a question that was passed on, in place of the addresses. A failure may have one too. */
  readonly response?: ParsedResponse | undefined;
  /** The seconds that it spent in an HTTP cache. */
  readonly age?: number;
}

/** Asks one server. Rejects if no reply came. */
export type Transport = (question: AnyQuestion) => Promise<Reply>;

const FAILURES: Record<number, string> = { 1: 'EFORMERR', 2: 'ESERVFAIL', 4: 'ENOTIMP', 5: 'EREFUSED' };
/** Any other server would say the same. YXDOMAIN is for a name that a DNAME makes too long (RFC 6672). */
const ANSWERS: readonly number[] = [Rcode.NOERROR, Rcode.NXDOMAIN, Rcode.YXDOMAIN];
/** glibc asks the next server after these codes, and after no others. */
const PASSED_OVER = [2, 4, 5];
const MAX_ALIASES = 16;
const MAX_TTL_SECONDS = 86_400;

function onTheWire(question: AnyQuestion): DnsQuestion {
  return 'asked' in question ? question.asked : questionAbout(question.name, Type[question.type]);
}

export function encodeQuery(question: AnyQuestion, id: number, form: QueryForm = 'bare'): Buffer {
  if (!('asked' in question)) return encodeQuestion(onTheWire(question), id, form);
  const withEdns = form === 'padded' ? form : 'edns';
  // With this flag a server says whether the data is authentic, which some client may want to know.
  return encodeQuestion(question.asked, id, question.hasEdns ? withEdns : 'bare', Flag.authenticData);
}

export const failed = (failure: string, inDoubt = false): Reply => ({
  failure,
  inDoubt,
  addresses: [],
  ttl: 0,
});

/** A label may hold any byte. One that no host name has must not hide the rest of the name from the rules. */
function asHostName(alias: string): string[] {
  const name = alias.replace(/[^\w.-]/g, '_').replace(/(?<![^.])\./g, '_.');
  return parseHost(name) === name ? [name] : [];
}

/** Follows CNAME records from the name. Records for any other name are not believed. */
function addressesIn(records: readonly ResourceRecord[], { name, type }: Question): Reply {
  const addresses: Address[] = [];
  const aliases: string[] = [];
  let ttl = MAX_TTL_SECONDS;
  let owner: string | undefined = name;
  while (owner !== undefined && addresses.length === 0 && aliases.length <= MAX_ALIASES) {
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
    if (target !== undefined) aliases.push(target);
    owner = target;
  }
  // Any record ends glibc's way through the search domains, and it may believe more of them.
  const inDoubt = records.length > 0 && addresses.length === 0;
  return { addresses, aliases: aliases.flatMap(asHostName), ttl, inDoubt };
}

/** Gives nothing if they are broken. */
function readAnswers(message: Buffer): ResourceRecord[] | undefined {
  try {
    // With the counts of the later sections at zero, an odd record there cannot spoil the answer.
    const { answers = [] } = decode(Buffer.from(message).fill(0, 8, HEADER_BYTES));
    // The library fills an address that is cut short with zeros.
    return (decode.bytes ?? 0) <= message.length ? answers : undefined;
  } catch {
    return undefined;
  }
}

export const hasId = (message: Buffer, id: number): boolean =>
  message.length >= HEADER_BYTES && message.readUInt16BE(0) === id;

/** From a server that neither owns the name nor asks others, "no records" is a refusal. */
function isLame(message: Buffer, flags: number): boolean {
  const saysNothing = (flags & Flag.rcode) === Rcode.NOERROR && message.readUInt16BE(6) === 0;
  return saysNothing && !(flags & (Flag.authoritative | Flag.recursionAvailable));
}

function passedOnReply(message: Buffer, { asked }: PassedOn, flags: number): Reply {
  if (flags & Flag.truncated) return { ...failed('EBADRESP'), truncated: true };
  if (isLame(message, flags)) return failed('EREFUSED');
  const response = message.readUInt16BE(4) === 1 ? parseResponse(message, asked) : undefined;
  const rcode = response?.rcode ?? flags & Flag.rcode;
  const isAnswer = response && ANSWERS.includes(rcode);
  return { ...(isAnswer ? { addresses: [], ttl: 0 } : failed(FAILURES[rcode] ?? 'EBADRESP')), response };
}

/** Gives nothing for a message that is not the reply to this query. */
export function decodeReply(message: Buffer, question: AnyQuestion, id: number): Reply | undefined {
  const flags = hasId(message, id) ? message.readUInt16BE(2) : 0;
  if (!(flags & Flag.response)) return undefined;
  const rcode = flags & Flag.rcode;
  const isFailure = rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN;
  const mayLackQuestion = isFailure || flags & Flag.truncated;
  if (
    !repeatsQuestion(message, onTheWire(question).question) &&
    !(mayLackQuestion && message.readUInt16BE(4) === 0)
  )
    return undefined;
  if ('asked' in question) return passedOnReply(message, question, flags);
  if (isFailure) return failed(FAILURES[rcode] ?? 'EBADRESP', !PASSED_OVER.includes(rcode));

  // glibc sees a lame server only if there is no additional record, not even that of EDNS.
  if (isLame(message, flags) && message.readUInt16BE(10) === 0) return failed('EREFUSED');
  if (flags & Flag.truncated) return { ...failed('EBADRESP'), truncated: true };
  if (isLame(message, flags)) return failed('EREFUSED', true);
  if (rcode === Rcode.NXDOMAIN) return { nxdomain: true, addresses: [], ttl: MAX_TTL_SECONDS };
  const answers = readAnswers(message);
  return answers ? addressesIn(answers, question) : failed('EBADRESP', true);
}
