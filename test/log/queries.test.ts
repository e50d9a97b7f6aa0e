// The lines for queries, transparent ports and forwards, written and read back.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createJsonFormat } from '../../src/log/json-format.js';
import { readLogLine } from '../../src/log/log-reader.js';
import { textFormat } from '../../src/log/text-format.js';
import { Destination } from '../../src/net/destination.js';

const json = createJsonFormat();
const client = { address: '2001:db8::7' };
const query = (name, { type = 'A', rcode = 'NOERROR', source = 'cache', ...more }) => ({
  ...{ protocol: 'dns', client, destination: Destination.ofName(name), outcome: 'ok', ...more },
  query: { type, rcode, source },
});
const blocked = (message) => ({ outcome: 'blocked', error: new Error(message) });

test.each([
  [
    'a.example',
    { address: '192.0.2.1' },
    'looked up a.example A (192.0.2.1, from the cache)',
    { address: '192.0.2.1' },
  ],
  ['.', { type: 'NS', source: 'upstream' }, 'looked up . NS (NOERROR, from the DNS server)', {}],
  ['1.2.3.4', { rcode: 'NXDOMAIN', source: 'local' }, 'looked up 1.2.3.4 A (NXDOMAIN, answered locally)', {}],
  [
    'tv.example',
    { address: '192.0.2.9', source: 'route' },
    'looked up tv.example A (192.0.2.9, for its route)',
    {},
  ],
  [
    '_ldap._tcp.x',
    { type: 'TYPE999', ...blocked('blocked by x in (ads):1') },
    'failed to look up _ldap._tcp.x TYPE999 (blocked by x in (ads):1)',
    { blockedBy: 'x in (ads):1' },
  ],
  [
    'a.example',
    { type: 'AAAA', ...blocked('blocked by fc00::/7, as it resolves to fd00::1') },
    'failed to look up a.example AAAA (blocked by fc00::/7, as it resolves to fd00::1)',
    { blockedBy: 'fc00::/7', address: 'fd00::1' },
  ],
  [
    'a.example',
    { address: '192.0.2.1', wouldBlock: { rule: 'b.example, as it is an alias of b.example' } },
    'looked up a.example A (192.0.2.1, from the cache) would be blocked by b.example, as it is an alias of b.example',
    { address: '192.0.2.1', wouldBeBlockedBy: 'b.example', alias: 'b.example' },
  ],
  [
    'a.example',
    { outcome: 'failed', error: new Error('name look-up failed: ESERVFAIL') },
    'failed to look up a.example A (name look-up failed: ESERVFAIL)',
    {},
  ],
])('a query for %s has its line: %j', (name, details, text, facts) => {
  const event = query(name, details);
  expect(textFormat.request(event).slice(24)).toBe(`dns://[2001:db8::7] ${text}\n`);
  for (const format of [textFormat, json]) {
    expect(readLogLine(format.request(event))).toEqual({
      ...{ time: expect.any(String), client: client.address, listenerKind: 'dns', destination: name },
      ...{ use: 'name', isBeyondRules: false, ...facts },
    });
  }
});

test('in JSON a query has no port, and only a query has its three fields', () => {
  const details = { type: 'A', rcode: 'NOERROR', source: 'cache' };
  const ofQuery = JSON.parse(json.request(query('a.example', {})));
  expect(ofQuery).toMatchObject({ protocol: 'dns', host: 'a.example', port: null, ...details });
  const tunnel = {
    protocol: 'connect',
    client,
    destination: Destination.of('a.example', 443),
    outcome: 'ok',
  };
  const others = Object.keys(JSON.parse(json.request(tunnel)));
  expect(Object.keys(ofQuery)).toEqual([...others, ...Object.keys(details)]);
});

test.each(['transparent', 'forward'])('a %s connection has the line of a tunnel', (protocol) => {
  const event = { protocol, client, destination: Destination.of('a.example', 443), outcome: 'ok' };
  expect(textFormat.request(event).slice(24)).toBe(
    `${protocol}://[2001:db8::7] connected to a.example:443\n`,
  );
  for (const format of [textFormat, json]) {
    const read = readLogLine(format.request(event));
    expect(read).toMatchObject({ listenerKind: protocol, destination: 'a.example:443', use: 'tunnel' });
  }
});

test("the manual's fail2ban filter bans no sender of a query, who may be forged", () => {
  const manual = readFileSync(new URL('../../docs/logs.md', import.meta.url), 'utf8');
  const filter = new RegExp(/^failregex = (.*)$/m.exec(manual)[1].replace('<ADDR>', String.raw`\S+`));
  const lineOf = (protocol) =>
    textFormat.refused({ protocol, client, kind: 'client', reason: 'not allowed' });
  const protocols = ['connect', 'dns', 'transparent', 'forward'];
  expect(protocols.filter((each) => !filter.test(lineOf(each).slice(23)))).toEqual(['dns']);
  expect(protocols.map((each) => readLogLine(lineOf(each)))).toEqual(protocols.map(() => 'other'));
});
