import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readLog, readLogLine } from '../../src/log/log-reader.js';

const AT = '2026-01-31 18:04:05.123';
const TEXT = `${AT} http://ann%40x@127.0.0.1 connected to example.com:443 (192.0.2.1:443)`;
const REQUEST = { client: '127.0.0.1', user: 'ann@x', destination: 'example.com:443', address: '192.0.2.1' };
const json = (fields = {}) =>
  JSON.stringify({
    ...{ level: 'info', time: '2026-01-31T17:04:05.123Z', event: 'request', client: '127.0.0.1' },
    ...{ user: 'ann@x', host: 'example.com', port: 443, outcome: 'ok', address: '192.0.2.1', cause: null },
    ...fields,
  });

test.each([TEXT, json()])('a request is read, however the journal wraps it: %s', (line) => {
  for (const wrapped of [
    line,
    `${line}\r`,
    `Jan 31 18:04:05 box leproxy[812]: ${line}`,
    `2026-01-31T18:04:05+0100 box node[812]: ${line}`,
    JSON.stringify({ _PID: '812', MESSAGE: line }),
    JSON.stringify({ log: `${line}\n`, stream: 'stdout', time: '2026-01-31T17:04:05.123456789Z' }),
  ])
    expect(readLogLine(wrapped)).toMatchObject({ ...REQUEST, blockedBy: undefined });
});

test.each([
  [
    `${AT} socks://[2001:db8::3] connected to a.example:80 ([2001:db8::1]:80)`,
    { client: '2001:db8::3', user: undefined, address: '2001:db8::1' },
  ],
  [`${AT} http://unix connected to [::1]:80`, { client: undefined, destination: '[::1]:80' }],
  [`${AT} http://unix connected to a.example:80 would be blocked by *`, { blockedBy: undefined }],
  [`${AT} http://unix failed to connect to a.example:80 (connection refused)`, { blockedBy: undefined }],
  [
    `${AT} http://unix failed to connect to a.example:80 (blocked by a in (x):1)`,
    { blockedBy: 'a in (x):1' },
  ],
  [
    `${AT} http://unix failed to connect to a.example:80 (blocked by 10.0.0.0/8, as it resolves to 10.0.0.1)`,
    { blockedBy: '10.0.0.0/8', address: '10.0.0.1' },
  ],
  [
    `${AT} http://unix failed to connect to a.example:443 (blocked by b.example, as its TLS hello names b.example)`,
    { blockedBy: 'b.example', serverName: 'b.example' },
  ],
  [
    json({ host: '::1', outcome: 'blocked', cause: 'blocked by *' }),
    { destination: '[::1]:443', blockedBy: '*' },
  ],
  [json({ outcome: 'blocked', cause: 'the upstream answered 403' }), { blockedBy: undefined }],
])('%s', (line, expected) => expect(readLogLine(line)).toMatchObject(expected));

test.each([
  '',
  'LeProxy HTTP/SOCKS proxy now listening on http://127.0.0.1:8080 (protected mode, local access only)',
  'Jan 31 18:04:05 box leproxy[812]: Blocking a total of 3 destination(s)',
  '2 rule(s) from the status page are in force',
  'In your router, enter 192.0.2.10 as the DNS server',
  'The name server is at 192.0.2.10, port 5353; routers and devices ask only port 53',
  'Stopping in 5s; the health check fails from now on',
  'Knowing 2 name(s) from [hosts]',
  'Asking 192.0.2.1:53 about lan',
  'Asking the service in --login-url about logins',
  "Sharing limits with other machines; quotas renew by the store's clock, in UTC",
  'Taking NAME-session-XYZ for NAME',
  'Invitations: 1 accepted, 0 open',
  'An invitation was accepted: ann at 192.0.2.7',
  'A command made an invitation',
  'A command revoked an invitation: ann',
  "Using --acme accepts the authority's terms of service: https://ca.example/terms",
  'Using the stored certificate for proxy.example, which expires at 2027-03-01T00:00:00Z',
  'Got a certificate for proxy.example, which expires at 2027-03-01T00:00:00Z',
  'The certificate is to be renewed at 2027-02-01T00:00:00Z',
  '-- Boot 5c1f --',
  `${AT} http://bob@192.0.2.7 login refused (wrong user name or password)`,
  json({ event: 'close' }),
])('a line that tells of no attempt is no fault: %j', (line) => expect(readLogLine(line)).toBe('other'));

test.each(['nonsense', '{}', '{"event":', TEXT.slice(0, 50), json({ port: '443' })])(
  'a line that is not ours is unreadable: %j',
  (line) => expect(readLogLine(line)).toBe('unreadable'),
);

async function linesOf(bytes: Buffer, size: number) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
    bytes.subarray(n * size, (n + 1) * size),
  );
  const lines = [];
  await readLog(Readable.from(pieces), (line) => lines.push(line.user ?? line));
  return lines;
}

test('a log is read in pieces of any size, gzipped or not', async () => {
  const log = Buffer.from(`${TEXT}\nnonsense\n${json({ user: 'zoë' })}`);
  for (const bytes of [
    log,
    gzipSync(log),
    Buffer.from(`\ufeff${log}`.replaceAll('\n', '\r\n'), 'utf16le'),
    gzipSync(Buffer.from(`${log}`.replaceAll('\n', '\r'), 'utf16le').swap16()),
    Buffer.concat([gzipSync(log.subarray(0, 9)), gzipSync(log.subarray(9))]),
  ])
    for (const size of [1, 7, 4096])
      expect(await linesOf(bytes, size)).toEqual(['ann@x', 'unreadable', 'zoë']);
  expect(await linesOf(Buffer.alloc(0), 1)).toEqual([]);
});

test('an endless line counts once, and a cut archive is an error', async () => {
  expect(await linesOf(Buffer.from(`${'x'.repeat(1 << 20)}\n${TEXT}\n`), 65_536)).toEqual([
    'unreadable',
    'ann@x',
  ]);
  await expect(linesOf(gzipSync(TEXT).subarray(0, 30), 64)).rejects.toThrow('unexpected end of file');
});
