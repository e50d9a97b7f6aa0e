// Valid messages, each with the `text` on the wire and what it means, and ways to spoil them.
import fc from 'fast-check';
import { counted, head, ipv4, port16, SOCKS5_OK } from '../support/wire.js';
import { FIELD_LINES, FRAGMENTS, SAMPLES } from '../wire/samples.js';

/** The seed is fixed, so that a run fails only because the code changed. `npm run fuzz` looks for new cases. */
export const holds = (property, numRuns: number) => fc.assert(property, { seed: 9112, numRuns });

const byte = (min = 0, max = 255) => fc.integer({ min, max }).map((code) => String.fromCharCode(code));
const textOf = (unit, minLength, maxLength) => fc.string({ unit, minLength, maxLength, size: 'max' });
const token = textOf(fc.constantFrom(..."abcXYZ019!#$%&'*+-.^_`|~"), 1, 8);
const visible = fc.oneof(byte(33, 126), byte(128, 255));
const words = fc.array(textOf(visible, 1, 8), { maxLength: 3 }).map((parts) => parts.join(' \t'));
const fields = fc.array(fc.record({ name: token.map((name) => `X-${name}`), value: words }), {
  maxLength: 4,
});
const lines = (list) => list.map(({ name, value }) => `${name}: ${value}`);

export const cuts = fc.array(fc.nat(100_000), { minLength: 1, maxLength: 12 });
export const noise = textOf(byte(), 0, 60);
/** Any bytes, and often ones that look like framing. */
export const payload = textOf(fc.oneof(byte(), fc.constantFrom('\r\n', '\n\n', '\0', '0\r\n\r\n')), 1, 30);
export const port = fc.integer({ min: 1, max: 65535 });
export const host = fc.oneof(
  fc.stringMatching(/^[a-z][a-z\d]{0,10}\.test$/),
  fc.nat(255).map((last) => `192.0.2.${last}`),
);
export const login = fc.record({
  user: textOf('grapheme', 0, 6).filter((user) => !user.includes(':')),
  password: textOf('grapheme', 0, 6),
});

const extension = fc.constantFrom('', ';a', ' ; a="b;c"');
const chunk = fc.tuple(payload, fc.constantFrom('', '00'), extension);
const content = fc.oneof(
  fc.oneof(fc.constant(''), payload).map((body) => ({
    field: `Content-Length: ${body.length}`,
    text: body,
    body,
    trailers: [],
  })),
  fc.tuple(fc.array(chunk, { maxLength: 4 }), fields).map(([chunks, trailers]) => ({
    field: 'Transfer-Encoding: chunked',
    text:
      chunks
        .map(([data, zeros, more]) => `${zeros}${data.length.toString(16)}${more}\r\n${data}\r\n`)
        .join('') + head('0', ...lines(trailers)),
    body: chunks.map(([data]) => data).join(''),
    trailers,
  })),
);

export const request = fc
  .record({
    method: fc.oneof(fc.constantFrom('GET', 'POST', 'PUT'), token),
    host,
    path: textOf(visible, 0, 20).map((path) => `/${path}`),
    fields,
    content,
  })
  .map(({ method, host, path, fields, content: { field, text, body, trailers } }) => ({
    text: head(`${method} http://${host}${path} HTTP/1.1`, ...lines(fields), field) + text,
    meaning: { method, path, body, trailers },
    lines: [`Host: ${host}`, ...lines(fields), field],
  }));

export const response = fc
  .record({
    status: fc.constantFrom(200, 206, 302, 404, 500, 999),
    reason: words,
    fields,
    content,
    lineEnd: fc.constantFrom('\r\n', '\n'),
  })
  .map(({ status, reason, fields, content: { field, text, body, trailers }, lineEnd }) => ({
    text: [`HTTP/1.1 ${status} ${reason}`, ...lines(fields), field, '', text].join(lineEnd),
    meaning: { status, reason, body, trailers },
    lines: [...lines(fields), field],
  }));

const isAddress = (name) => /^\d/.test(name);
const socks4 = (name, number) =>
  `\x04\x01${port16(number)}${isAddress(name) ? `${ipv4(name)}ann\0` : `\0\0\0\x01\0${name}\0`}`;
const socks5 = (name, number) =>
  `\x05\x01\0${isAddress(name) ? `\x01${ipv4(name)}` : `\x03${counted(name)}`}${port16(number)}`;

/** All that a client sends to get a tunnel, and all that it is told. */
export const handshake = fc
  .tuple(host, port)
  .chain(([name, number]) =>
    fc
      .constantFrom(
        [head(`CONNECT ${name}:${number} HTTP/1.1`, 'A: b'), head('HTTP/1.1 200 Connection established')],
        [socks4(name, number), '\0\x5a\0\0\0\0\0\0'],
        [`\x05\x02\x01\0${socks5(name, number)}`, `\x05\0${SOCKS5_OK}`],
        [`\x05\x01\x02\x01\x03ann\x01a${socks5(name, number)}`, `\x05\x02\x01\0${SOCKS5_OK}`],
      )
      .map(([text, reply]) => ({ text, reply, destination: `${name}:${number}` })),
  );

const GENERATED = {
  request: request.map(({ text }) => text),
  response: response.map(({ text }) => text),
  socks4Request: fc.tuple(host, port).map((place) => socks4(...place)),
  socks5Message: fc.tuple(host, port).map((place) => socks5(...place)),
};

/** Valid input for the reader of that name. */
export const valid = (name) =>
  fc.oneof(fc.constantFrom(...SAMPLES[name]), ...(GENERATED[name] ? [GENERATED[name]] : []));

const edit = fc.oneof(
  fc.tuple(fc.nat(2), fc.constantFrom('', ...FRAGMENTS)).map(
    ([removed, fragment]) =>
      (text, at) =>
        text.slice(0, at) + fragment + text.slice(at + removed),
  ),
  fc
    .constantFrom(...FIELD_LINES)
    .map((line) => (text, at) => text.slice(0, at) + text.slice(at).replace('\n', `\n${line}`)),
);

/** Valid input with a few edits, which may or may not leave it valid. */
export const spoiled = (name) =>
  fc
    .tuple(valid(name), fc.array(fc.tuple(edit, fc.nat(100_000)), { maxLength: 3 }))
    .map(([text, edits]) =>
      edits.reduce((sofar, [apply, at]) => apply(sofar, at % (sofar.length + 1)), text),
    );
