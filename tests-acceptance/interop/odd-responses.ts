// Responses that break the rules, as sites and devices send them. The origin closes after each.
import { head } from '../../test/support/wire.js';

const OK = 'HTTP/1.1 200 OK';
const CHUNKED = 'Transfer-Encoding: chunked';
const LENGTH = 'Content-Length: 5';
const CHUNKS = '2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n';
const hello = (...lines) => `${head(...lines)}hello`;
const withLines = (...lines) => hello(OK, 'X-Before: 1', ...lines, 'X-After: 2', LENGTH);
const chunks = (...lines) => head(OK, ...lines) + CHUNKS;

/** Chromium loads each of these, and must get the same status, fields and body through the proxy. */
export const LOADING = {
  'a tidy response': hello(OK, LENGTH),
  'no reason': hello('HTTP/1.1 404', LENGTH),
  'no space before the reason': hello('HTTP/1.1 404Missing', LENGTH),
  'a control byte in the reason': hello('HTTP/1.1 200 O\x01K', LENGTH),
  'spaces around the code': hello('HTTP/1.1   201   Made ', LENGTH),
  'a zero before the code': hello('HTTP/1.1 0201 Made', LENGTH),
  'no code': hello('HTTP/1.1', LENGTH),
  'a word for a code': hello('HTTP/1.1 OK', LENGTH),
  'a version in lower case': hello('http/1.1 200 OK', LENGTH),
  'no version': hello('HTTP 404 Missing', LENGTH),
  'version 2': hello('HTTP/2 200', LENGTH),
  'version 2.0 with chunks': head('HTTP/2.0 200 OK', CHUNKED) + CHUNKS,
  'version 0.9 with a head': hello('HTTP/0.9 200 OK', LENGTH),
  'an empty line first': `\r\n${hello(OK, LENGTH)}`,
  'spaces first': `  ${hello(OK, LENGTH)}`,
  'a byte order mark first': `\xef\xbb\xbf${hello(OK, LENGTH)}`,
  'interim answers': head('HTTP/1.1 100 Continue') + head('HTTP/1.1 102 Wait') + hello(OK, LENGTH),
  'bare line feeds': `${OK}\nX-A: 1\n${LENGTH}\n\nhello`,
  'mixed line ends': `${OK}\r\nX-A: 1\n${LENGTH}\n\r\nhello`,
  'two CRs at the end of a line': withLines('X-A: 1\r'),
  'a line that is no field': withLines('Warning from a script'),
  'a second status line': withLines('HTTP/1.1 404 Not Found'),
  'an empty name': withLines(': 1'),
  'a space in a name': withLines('X A: 1'),
  'brackets in a name': withLines('X[A]: 1'),
  'UTF-8 in a name': withLines('X-\xc3\xa4: 1'),
  'a space before the colon': withLines('X-A : 1'),
  'a folded line': withLines('X-A: 1', '\t 2'),
  'a folded line behind one that is no field': withLines('X-A', ' : 1'),
  'a line of spaces': withLines('  '),
  'an indented first field': hello(OK, ' X-A: 1', LENGTH),
  'control bytes in a value': withLines('X-A: a\x01\x0b\x1b\x7fb'),
  'Latin-1 in a value': withLines('X-A: caf\xe9'),
  'an empty value': withLines('X-A:'),
  'no length': hello(OK),
  'a length said twice': hello(OK, LENGTH, 'Content-Length: 5, 5'),
  'a length that is too short': hello(OK, 'Content-Length: 2'),
  'a negative length': hello(OK, 'Content-Length: -1'),
  'a length with a plus': hello(OK, 'Content-Length: +2'),
  'a length with a unit': hello(OK, 'Content-Length: 2 bytes'),
  'an empty length': hello(OK, 'Content-Length:'),
  'a length beyond 64 bits': hello(OK, `Content-Length: ${'9'.repeat(30)}`),
  'a length before chunks': chunks('Content-Length: 3', CHUNKED),
  'two lengths behind chunks': chunks(CHUNKED, 'Content-Length: 3', 'Content-Length: 4'),
  'chunked in two fields': chunks(CHUNKED, CHUNKED),
  'chunked twice in one field': chunks('Transfer-Encoding: chunked, Chunked'),
  'identity behind chunked': chunks('Transfer-Encoding: chunked, identity'),
  'an unknown coding under chunks': chunks('Transfer-Encoding: utf-8, chunked'),
  'identity with a length': hello(OK, 'Transfer-Encoding: identity', 'Content-Length: 2'),
  'identity alone': hello(OK, 'Transfer-Encoding: identity'),
  'an unknown coding': hello(OK, 'Transfer-Encoding: binary', LENGTH),
  'an empty coding': hello(OK, 'Transfer-Encoding:', LENGTH),
  'gzip with a length': hello(OK, 'Transfer-Encoding: gzip', 'Content-Length: 2'),
  'chunked in HTTP/1.0': hello('HTTP/1.0 200 OK', CHUNKED),
  'chunks with bare line feeds': `${head(OK, CHUNKED)}5\nhello\n0\n\n`,
  'chunks with spaces and odd extensions': `${head(OK, CHUNKED)}02  \r\nhe\r\n3;\x01"\r\nllo\r\n0\r\n\r\n`,
  'trailers that are no fields': `${head(OK, CHUNKED)}5\r\nhello\r\n0\r\nthe end\r\n: \0\r\n\r\n`,
  'a 204 with a body': hello('HTTP/1.1 204 No Content', LENGTH),
  'a 205 with a body': hello('HTTP/1.1 205 Reset Content', LENGTH),
};

/** Chromium gives up on each of these, and must not get a page through the proxy either. */
export const FAILING = {
  'two different lengths': hello(OK, LENGTH, 'Content-Length: 2'),
  'a good length and a bad one': hello(OK, LENGTH, 'Content-Length: five'),
  'an empty length beside a good one': hello(OK, 'Content-Length:', 'Content-Length: 2'),
  'a length with a comma behind it': hello(OK, 'Content-Length: 2,'),
  'a NUL in a value': withLines('X-A: a\0b'),
  'a body shorter than its length': hello(OK, 'Content-Length: 9'),
  'no last chunk': `${head(OK, CHUNKED)}5\r\nhello\r\n`,
  'a chunk size with 0x': `${head(OK, CHUNKED)}0x5\r\nhello\r\n0\r\n\r\n`,
  'a chunk longer than its size': `${head(OK, CHUNKED)}2\r\nhello\r\n0\r\n\r\n`,
  'another protocol': 'SSH-2.0-OpenSSH_9.2\r\n',
};

/** The differences that docs/http-and-limits.md lists: the response, and what Chromium gets directly and through us. */
export const DIFFERING = {
  // Players need the icy- fields, and the head is not audio.
  'ICY 200 OK': [
    hello('ICY 200 OK', 'X-Name: Radio'),
    { status: 200, body: hello('ICY 200 OK', 'X-Name: Radio') },
    { status: 200, body: 'hello', fields: { 'x-name': 'Radio' } },
  ],
  // Text that a site copies into a field must not add fields of its own.
  'a lone CR in a value': [
    hello(OK, 'X-A: 1\rX-B: 2', LENGTH),
    { body: 'hello', fields: { 'x-a': '1', 'x-b': '2' } },
    { body: 'hello', fields: { 'x-a': '1 X-B: 2' } },
  ],
  // Written again, it would look whole, though a field such as a security policy may be missing.
  'a head that ends by closing': [`${OK}\r\nX-A: 1\r\n`, { status: 200 }, { status: 502 }],
  'a head over 64 KiB': [withLines(`X-A: ${'a'.repeat(70_000)}`), { status: 200 }, { status: 502 }],
  'a code over 999': [hello('HTTP/1.1 2000 OK', LENGTH), { status: 2000 }, { status: 502 }],
};
