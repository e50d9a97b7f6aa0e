import packet from 'dns-packet';
import { describe, expect, test } from 'vitest';
import { encodeQuestion, parseQuery } from '../../../src/wire/dns/query.js';
import { encodeReply } from '../../../src/wire/dns/reply.js';
import { parseResponse } from '../../../src/wire/dns/response.js';

const questions = [{ name: 'a.example', type: 'A' }];
const query = parseQuery(packet.encode({ type: 'query', questions }));
const bytes = (...hex) => Buffer.from(hex.join('').replaceAll(' ', ''), 'hex');
/** Its records start at offset 0x1b. */
const response = (counts, ...records) =>
  Buffer.concat([bytes('0000 8180 0001', counts), query.question, bytes(...records)]);
const passedOn = (message) => packet.decode(encodeReply(query, parseResponse(message, query), 512));

const ADDRESS = '0001 0001 0000003c 0004 c0000201';
const OPT = '00 0029 04d0 00000000 0000';

test('nothing of a client but its question is passed on', () => {
  const options = [
    { code: 8, ip: '192.0.2.0', sourcePrefixLength: 24 },
    { code: 10, data: Buffer.alloc(8) },
  ];
  const additionals = [{ type: 'OPT', name: '.', udpPayloadSize: 4096, flags: packet.DNSSEC_OK, options }];
  const asked = parseQuery(
    packet.encode({ type: 'query', id: 1, flags: packet.CHECKING_DISABLED, questions, additionals }),
  );
  expect(packet.decode(encodeQuestion(asked, 7, 'edns'))).toMatchObject({
    id: 7,
    flag_cd: true,
    flag_rd: true,
    questions,
    additionals: [{ udpPayloadSize: 1232, flag_do: true, options: [] }],
  });
  expect(encodeQuestion(asked, 7, 'padded')).toHaveLength(128);
});

describe('a response', () => {
  test('keeps the records behind its OPT record, but for those whose names would then point astray', () => {
    const named = `02 6e73 c00e ${ADDRESS}`;
    const message = response(
      '0001 0000 0004',
      `c00c ${ADDRESS}`,
      OPT,
      named,
      `c036 ${ADDRESS}`,
      'c00c 0002 0001 0000003c 0002 c036',
    );
    expect(packet.decode(message).additionals.map(({ name }) => name)).toEqual([
      '.',
      'ns.example',
      'ns.example',
      'a.example',
    ]);
    expect(passedOn(message)).toMatchObject({
      answers: [{ data: '192.0.2.1' }],
      additionals: [{ name: 'ns.example' }],
    });
  });

  test('with a broken additional record, or bytes behind the last, loses only those', () => {
    for (const counts of ['0001 0000 0001', '0001 0000 0000'])
      expect(passedOn(response(counts, `c00c ${ADDRESS}`, 'c00c 0001'))).toMatchObject({
        answers: [{}],
        additionals: [],
      });
  });

  test.each([
    ['an answer that is cut short', '0001 0000 0000', `c00c ${ADDRESS.slice(0, -2)}`],
    ['a missing answer', '0002 0000 0000', `c00c ${ADDRESS}`],
    ['an alias that points at itself', '0001 0000 0000', 'c00c 0005 0001 0000003c 0002 c027'],
    ['an alias that runs past its record', '0001 0000 0001', `c00c 0005 0001 0000003c 0002 0161 ${OPT}`],
    ['an OPT record among its answers', '0001 0000 0000', OPT],
  ])('with %s is not taken', (_, counts, records) => {
    expect(parseResponse(response(counts, records), query)).toBeUndefined();
  });

  test('shows a compressed alias in full', () => {
    const message = response('0001 0000 0000', 'c00c 0005 0001 0000003c 0006 03 412e42 c00e');
    expect(parseResponse(message, query).aliases).toEqual(['a_b.example']);
  });
});
