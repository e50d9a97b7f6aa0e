import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import { formatBasic, parseBasic } from '../../src/wire/http-request.js';
import * as socks4 from '../../src/wire/socks4.js';
import * as socks5 from '../../src/wire/socks5.js';
import { checkRequest, checkResponse, checkSplit } from '../wire/invariants.js';
import { SAMPLES } from '../wire/samples.js';
import { forwardRequest, forwardResponse, READERS } from '../wire/support.js';
import * as any from './arbitraries.js';

const { holds } = any;
const NAMES = Object.keys(READERS);

describe('every split gives the same result', () => {
  test.each(NAMES)('for each sample of %s, in two at every byte and a byte at a time', (name) => {
    for (const text of SAMPLES[name]) {
      const offsets = [...text].map((_, offset) => offset);
      for (const cuts of [offsets, ...offsets.map((offset) => [offset])])
        expect(checkSplit(name, text, cuts).rest).toBe('');
    }
  });

  test.each(NAMES)('for any valid %s with bytes behind it', (name) => {
    const property = fc.property(any.valid(name), any.payload, any.cuts, (text, behind, cuts) => {
      const { value, rest } = checkSplit(name, text + behind, cuts);
      expect(rest).toBe(value.framed?.framing === 'close' ? '' : behind);
    });
    holds(property, 100);
  });
});

describe('what we write parses back the same', () => {
  test.each([
    ['request', (value) => forwardRequest(value, '')],
    ['response', forwardResponse],
  ])('for an HTTP %s', (name, forward) => {
    const property = fc.property(any[name], ({ text, meaning, lines }) => {
      const { value, rest } = READERS[name]([forward(READERS[name]([text]).value)]);
      expect({ ...value, rest }).toMatchObject({ ...meaning, rest: '' });
      expect(value.fields.map((field) => `${field.name}: ${field.value}`)).toEqual(lines);
    });
    holds(property, 200);
  });

  test('for a destination in SOCKS4, SOCKS5 and a datagram', () => {
    const property = fc.property(fc.oneof(any.host, fc.ipV4(), fc.ipV6()), any.port, (name, port) => {
      const destination = Destination.of(name, port);
      const { host, address = host } = destination;
      expect(socks4.parseRequest(socks4.formatRequest(destination)).value).toEqual({
        command: 1,
        host,
        port,
      });
      expect(socks5.parseMessage(socks5.formatMessage(3, address, port)).value).toEqual({
        code: 3,
        host,
        port,
      });
      expect(socks5.parseDatagram(socks5.formatDatagramHeader(address, port))).toMatchObject({ host, port });
    });
    holds(property, 200);
  });

  test('for a login and a greeting', () => {
    const property = fc.property(any.login, fc.array(fc.nat(255)), (login, methods) => {
      expect(parseBasic(formatBasic(login))).toEqual(login);
      expect(socks5.parseLogin(socks5.formatLogin(login)).value).toEqual(login);
      expect(socks5.parseGreeting(socks5.formatGreeting(methods)).value).toEqual(methods);
    });
    holds(property, 100);
  });
});

test.each([
  ['request', checkRequest],
  ['response', checkResponse],
])('node:http reads the same message in any %s that we accept and forward', async (name, check) => {
  const property = fc.asyncProperty(any.spoiled(name), async (text) => {
    const { value } = READERS[name]([text]);
    fc.pre(value !== undefined && (await check(value)));
  });
  await holds(property, 400);
});

test.each(NAMES)('random or spoiled bytes for %s are read, awaited or refused, and never throw', (name) => {
  const property = fc.property(fc.oneof(any.noise, any.spoiled(name)), any.cuts, (text, cuts) => {
    const outcome = Object.keys(checkSplit(name, text, cuts)).join();
    expect(outcome).toMatch(/^(?:value,rest|incomplete|refused)$/);
  });
  holds(property, 200);
});
