import { describe, expect, test } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import * as socks4 from '../../src/wire/socks4.js';
import * as socks5 from '../../src/wire/socks5.js';
import { bytes, READERS } from './support.js';

describe('SOCKS4', () => {
  test.each([
    ['192.0.2.1', '\xc0\0\x02\x01\0'],
    ['a.test', '\0\0\0\x01\0a.test\0'],
    ['[2001:db8::1]', '\0\0\0\x01\x002001:db8::1\0'],
    ['0.0.0.7', '\0\0\0\x01\x000.0.0.7\0'],
  ])('writes and reads a request for %s', (host, address) => {
    const destination = Destination.parse(`${host}:443`);
    expect(socks4.formatRequest(destination)).toEqual(bytes(`\x04\x01\x01\xbb${address}`));
    expect(READERS.socks4Request([`\x04\x01\x01\xbb${address}\0rest`])).toEqual({
      value: { command: 1, host: destination.host, port: 443 },
      rest: '\0rest',
    });
  });

  test('skips the user id, and expects no name behind 0.0.0.0', () => {
    expect(READERS.socks4Request(['\x04\x02\0\x50\0\0\0\0ann\0']).value).toEqual({
      command: 2,
      host: '0.0.0.0',
      port: 80,
    });
  });

  test.each(['', '\0'])('refuses a user id or name without end (%#)', (user) => {
    const { refused } = READERS.socks4Request([`\x04\x01\0\x50\0\0\0\x01${user}${'a'.repeat(4096)}`]);
    expect(refused.message).toMatch(/too long/);
  });

  test('takes a reply that starts with 0 or 4, and refuses another at its first byte', () => {
    expect(socks4.parseReply(socks4.formatReply(socks4.GRANTED))).toEqual({ value: 0x5a, length: 8 });
    expect(READERS.socks4Reply(['\x04\x5b\0\0\0\0\0\0']).value).toBe(socks4.REJECTED);
    expect(READERS.socks4Reply(['H']).refused.message).toMatch(/not SOCKS4/);
  });
});

describe('SOCKS5', () => {
  test.each([
    ['192.0.2.1', '\x01\xc0\0\x02\x01'],
    ['a.test', '\x03\x06a.test'],
    ['[2001:db8::1]', `\x04\x20\x01\x0d\xb8${'\0'.repeat(11)}\x01`],
  ])('writes and reads a message and a datagram for %s', (written, place) => {
    const { host, address = host } = Destination.parse(written, 443);
    const [message, header] = [bytes(`\x05\x01\0${place}\x01\xbb`), `\0\0\0${place}\x01\xbb`];
    expect(socks5.formatMessage(1, address, 443)).toEqual(message);
    expect(socks5.parseMessage(message)).toEqual({
      value: { code: 1, host, port: 443 },
      length: message.length,
    });
    expect(socks5.formatDatagramHeader(address, 443)).toEqual(bytes(header));
    expect(socks5.parseDatagram(bytes(`${header}hi`))).toEqual({ host, port: 443, payload: bytes('hi') });
  });

  test('reads a mapped IPv6 address as the IPv4 address', () => {
    const mapped = `${'\0'.repeat(10)}\xff\xff\xc0\0\x02\x01`;
    expect(READERS.socks5Message([`\x05\x01\0\x04${mapped}\0\x50`]).value.host).toBe('192.0.2.1');
  });

  test('refuses an unknown address type with reply 08', () => {
    expect(READERS.socks5Message(['\x05\x01\0\x02']).refused.reply).toBe(8);
  });

  test.each(['socks5Greeting', 'socks5Method', 'socks5Login', 'socks5Message'])(
    '%s refuses another version at its first byte',
    (name) => expect(READERS[name](['\x04']).refused.message).toMatch(/not SOCKS5/),
  );

  test('reads a greeting with no method, and a login with nothing in it', () => {
    expect(READERS.socks5Greeting(['\x05\0\x05'])).toEqual({ value: [], rest: '\x05' });
    expect(READERS.socks5Login(['\x01\0\0\x05'])).toEqual({
      value: { user: '', password: '' },
      rest: '\x05',
    });
  });

  test('counts a login in bytes, up to 255', () => {
    expect(socks5.formatLogin({ user: 'é', password: 'b' })).toEqual(bytes('\x01\x02\xc3\xa9\x01b'));
    expect(() => socks5.formatLogin({ user: 'a', password: 'é'.repeat(128) })).toThrow(/255 bytes/);
  });

  test('takes the answer to a login whatever its first byte', () => {
    expect(['\x01\0', '\x05\x01'].map((text) => READERS.socks5Status([text]).value)).toEqual([0, 1]);
  });

  test('replies without an address of ours', () => {
    expect(socks5.formatReply(socks5.Reply.refused)).toEqual(bytes('\x05\x05\0\x01\0\0\0\0\0\0'));
  });

  test.each(['', '\0\0\x01\x01\xc0\0\x02\x01\0\x35', '\0\0\0\x03\x06a.te'])(
    'refuses the datagram %j',
    (text) => expect(() => socks5.parseDatagram(bytes(text))).toThrow(/fragment, or cut short/),
  );
});
