// What the name server reads: a client's query, and an upstream's response. dns-packet reads what it then sends.
import assert from 'node:assert/strict';
import dnsPacket from 'dns-packet';
import { addressBytes } from '../../src/net/address.ts';
import {
  ExtendedError,
  Flag,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  Rcode,
  Type,
} from '../../src/wire/dns/fields.ts';
import { extendedError } from '../../src/wire/dns/opt.ts';
import { datagramLimit, encodeQuestion, parseQuery } from '../../src/wire/dns/query.ts';
import { readRecord } from '../../src/wire/dns/records.ts';
import { emptyResponse, encodeReply, responseWith } from '../../src/wire/dns/reply.ts';
import { parseResponse, repeatsQuestion } from '../../src/wire/dns/response.ts';

const bytes = (text) => Buffer.from(text, 'latin1');
const encode = (packet) => dnsPacket.encode({ id: 7, ...packet }).toString('latin1');
const opt = (fields) => ({ type: 'OPT', name: '.', udpPayloadSize: 1232, ...fields });

/** Gives nothing unless the library reads the message to its last byte. */
function decode(message) {
  try {
    const packet = dnsPacket.decode(message);
    return dnsPacket.decode.bytes === message.length ? packet : undefined;
  } catch {
    return undefined;
  }
}

const query = (name, type, ...additionals) =>
  encode({ flags: Flag.recursionDesired, questions: [{ name, type }], additionals });

const withAddresses = (count) => responseWith(1, 10, Array(count).fill(Buffer.alloc(4)));
const OWN_RESPONSES = [
  { ...withAddresses(1), options: extendedError(ExtendedError.blocked, '\u20ac'.repeat(300)) },
  ...[28, 75, 300].map(withAddresses),
];

export const dnsQuery = {
  samples: [
    query('a.test', 'A'),
    query('.', 'NS', opt({ udpPayloadSize: 0 })),
    query(
      '_Ldap._tcp.A b.Test',
      'SRV',
      opt({ flags: Flag.dnssecOk, options: [{ code: 10, data: bytes('a cookie') }] }),
    ),
    query(`${`${'x'.repeat(63)}.`.repeat(3)}${'y'.repeat(61)}`, 'AAAA', opt({ ednsVersion: 1 })),
    query('a.test', 'IXFR', { type: 'TXT', name: 'key.test', data: 'signed' }, opt()),
    encode({ questions: ['A', 'MX'].map((type) => ({ name: 'a.test', type })) }),
  ],
  check(text) {
    const message = bytes(text);
    const parsed = parseQuery(message);
    if (!parsed) return 'refused';
    assert(!(message.readUInt16BE(2) & Flag.response), 'a response would be answered');
    assert.match(parsed.name, /^(?=.{1,253}$)(\.|[a-z\d_-]{1,63}(\.[a-z\d_-]{1,63})*)$/);
    for (const form of ['bare', 'edns', 'padded']) {
      const { name, question, fault } = parseQuery(encodeQuestion(parsed, 1, form));
      assert.deepEqual([name, question], [parsed.name, parsed.question], 'another question is passed on');
      assert(fault === undefined || fault === parsed.fault);
    }

    const limit = datagramLimit(parsed);
    const responses = [emptyResponse(Rcode.REFUSED), emptyResponse(parsed.fault ?? 0), ...OWN_RESPONSES];
    const replies = responses.map((response) => encodeReply(parsed, response, limit));
    assert(replies[0].length <= message.length, 'a REFUSED is larger than its query');
    for (const reply of replies) {
      assert(reply.length <= limit, 'a reply is over its limit');
      assert.equal(parseQuery(reply), undefined, 'two servers would answer each other for ever');
    }

    const asked = decode(message);
    if (!asked) return 'accepted';
    const [question] = asked.questions;
    if (/^[\w.-]+$/.test(question.name) && !parsed.question.includes('.'))
      assert.equal(parsed.name, question.name.toLowerCase());
    for (const reply of replies) {
      const { id, type, questions } = decode(reply) ?? assert.fail('a reply cannot be read');
      assert.deepEqual([id, type, questions], [asked.id, 'response', [question]]);
    }
    return 'compared';
  },
};

const QUERIES = [query('a.test', 'A', opt()), query('a.test', 'A')].map((text) => parseQuery(bytes(text)));
const QUESTION = QUERIES[0].question.toString('latin1');
const RECORDS_AT = HEADER_BYTES + QUESTION.length;
const AGE = 30;

const short = (number) => String.fromCharCode(number >> 8, number & 0xff);
const record = (owner, type, data) => `${owner}${short(type)}\0\x01\0\0\0\x3c${short(data.length)}${data}`;
const response = (rcode, ...sections) =>
  `\0\x07${short(0x81a0 | rcode)}\0\x01${sections.map(({ length }) => short(length)).join('')}${QUESTION}${sections.flat().join('')}`;
const [ASKED, ZONE] = ['\xc0\x0c', '\xc0\x0e'];
const A = record(ASKED, 1, '\xc0\0\x02\x01');
const SOA = record(ZONE, 6, `\x02ns${ZONE}${ASKED}${'\0\0\0\x28'.repeat(5)}`);
const OPT = '\0\0\x29\x04\xd0\0\0\0\0\0\x08\0\x0f\0\x04\0\x03ok';

function spansOf(message) {
  const count = message.readUInt16BE(6) + message.readUInt16BE(8) + message.readUInt16BE(10);
  const spans = [];
  for (let at = RECORDS_AT, span; spans.length < count && (span = readRecord(message, at)); at = span.end)
    spans.push(span);
  return spans.filter(({ type }) => type !== Type.OPT);
}

/**
 * Each record as the library reads it, or nothing if one is broken. The header and the TTLs change on the way, so
 * they are blotted out, and a name that leads into them counts as broken.
 */
function decodeRecords(message) {
  const spans = spansOf(message);
  const copy = Buffer.from(message)
    .fill('@', 0, HEADER_BYTES)
    .fill(QUERIES[0].question, HEADER_BYTES, RECORDS_AT);
  for (const { ttlAt } of spans) copy.fill('@', ttlAt, ttlAt + 4);
  try {
    return spans.map(({ start, end }) => {
      const decoded = dnsPacket.answer.decode(copy.subarray(0, end), start);
      const json = JSON.stringify(decoded);
      assert(dnsPacket.answer.decode.bytes === end - start && !json.includes('@'));
      assert.doesNotMatch(decoded.name, /\p{Cc}/u);
      return json;
    });
  } catch {
    return undefined;
  }
}

const ttlsOf = (message, count) =>
  spansOf(message)
    .slice(0, count)
    .map(({ ttlAt }) => message.readInt32BE(ttlAt));

export const dnsResponse = {
  samples: [
    response(0, [A], [], []),
    response(
      0,
      [record(ASKED, 5, `\x03B c\x07tracker${ZONE}`), record('\xc0\x24', 1, '\x7f\0\0\x01')],
      [],
      [OPT],
    ),
    response(
      0,
      [record(ASKED, 65, `\0\x01\0\0\x04\0\x04\xc0\0\x02\x01\0\x06\0\x10${'\x20'.repeat(16)}`)],
      [SOA],
      [],
    ),
    response(3, [], [SOA], [OPT]),
    response(
      0,
      [A],
      [record(ZONE, 2, ASKED)],
      [A, OPT, record(`\x02ns${ZONE}`, 1, 'addr'), record(ZONE, 2, ASKED), A],
    ),
    response(0, Array(29).fill(A), [], [record(ASKED, 65_280, 'unknown'.repeat(4)), OPT]),
  ],
  check(text) {
    const message = bytes(text);
    // As the transports do before they read a response.
    if (message.length < HEADER_BYTES || message.length > MAX_MESSAGE_BYTES) return 'refused';
    if (!repeatsQuestion(message, QUERIES[0].question)) return 'refused';
    const parsed = parseResponse(message, QUERIES[0]);
    if (!parsed) return 'refused';
    assert(parsed.ttl >= 0 && parsed.ttl <= 86_400);
    for (const alias of parsed.aliases) assert.match(alias, /^[a-z\d_.-]{1,253}$/);
    for (const address of parsed.addresses)
      assert(message.includes(addressBytes(address)), 'an address is made up');

    const sent = decodeRecords(message);
    const required = parsed.answerCount + parsed.authorityCount;
    const longest = ttlsOf(message, required).map((ttl) => Math.max(0, ttl - AGE));
    for (const asked of QUERIES)
      for (const limit of [datagramLimit(asked), MAX_MESSAGE_BYTES]) {
        const reply = encodeReply(asked, parsed, limit, AGE);
        assert(reply.length <= limit, 'a reply is over its limit');
        if (reply.readUInt16BE(2) & Flag.truncated) continue;
        assert(
          ttlsOf(reply, required).every((ttl, i) => ttl >= 0 && ttl <= longest[i]),
          'a TTL is too long',
        );
        if (!sent) continue;
        const got = decodeRecords(reply) ?? assert.fail('a record is broken on the way');
        assert.deepEqual(got.slice(0, required), sent.slice(0, required));
        assert(
          got.every((each) => sent.includes(each)),
          'an additional record is changed',
        );
      }
    return sent ? 'compared' : 'accepted';
  },
};
