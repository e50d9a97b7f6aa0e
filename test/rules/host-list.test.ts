import { expect, test } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import { HostList, parseHostList, readHostList } from '../../src/rules/host-list.js';
import { HOST_SAMPLES } from './host-samples.js';
import { to, words } from './support.js';

test.each([
  ['a.example', ['a.example:1', 'A.example.:443'], ['www.a.example:443', 'xa.example:443', 'example:443']],
  ['a.example:443', ['a.example:443'], ['a.example:80']],
  ['*.a.example', ['www.a.example:1', 'x.y.a.example:443'], ['a.example:443', 'xa.example:443']],
  ['*.a.example:443', ['www.a.example:443'], ['www.a.example:80']],
  ['Bücher.Example.', ['xn--bcher-kva.example:443'], []],
  ['localhost', ['localhost:80'], ['127.0.0.1:80']],
  ['192.0.2.1:80', ['192.0.2.1:80', '[::ffff:192.0.2.1]:80'], ['192.0.2.1:81']],
  ['2001:DB8:0::1', ['[2001:db8::1]:80'], ['[2001:db8::2]:80']],
  ['[2001:db8::1]:80', ['[2001:db8::1]:80'], ['[2001:db8::1]:81']],
  ['', [], ['a.example:443']],
])('the line %j covers what it says and no more', (line, covered, others) => {
  const list = new HostList(parseHostList(line));
  expect([...covered, ...others].filter((each) => list.find(Destination.parse(each)))).toEqual(covered);
});

test('comments are those of the lists', () => {
  const text = '# a\n! b\n; c\n// d\n\n  a.example # e\r\nb.example#f\nc.example ! g\nd.example\t; h';
  expect(parseHostList(text)).toEqual(['a.example', 'b.example', 'c.example', 'd.example']);
});

test.each([
  '*',
  '*.',
  ':443',
  '443',
  'a*.example',
  '*a.example',
  'see a.example',
  'a.example,deny',
  'a.example,443',
  '[deny]',
  'Blocked',
  '10.0.0.9-1',
  'https://ann@a.example/',
  'HTTP_PROXY=http://a.example:3128',
  'NO_PROXY=*',
  'NO_PROXY=a.test curl http://b.test',
  'a.example:',
  'a.example:0',
  'a b',
  '*.1.2.3.4',
])('the line %j is an error that says where', (line) =>
  expect(() => parseHostList(`a.example\n${line}\n`)).toThrow(/^line 2: .* is not a host such as/),
);

const allowedBy = (text: string, destinations: string) => {
  const list = new HostList(parseHostList(text));
  return words(destinations)
    .filter((each) => list.find(to(each)))
    .join(' ');
};

test.each(Object.entries(HOST_SAMPLES))('a list in the form of %s is read', (_, text) => {
  for (const saved of [text, text.replaceAll('\n', ' \r\n')])
    expect(allowedBy(saved, 'ok.test www.sub.test no.test a.example')).toBe('ok.test www.sub.test');
});

const SITES = 'acl sites dstdomain .a.test\nacl other dstdomain x.a.test b.test\nacl tls port 443\n';

test.each([
  ['.a.test', 'a.test x.y.a.test', 'xa.test'],
  ['a.test:1 b.test:2,c.test', 'a.test:1 b.test:2 c.test', 'a.test:2 www.c.test'],
  ['https://a.test/ http://b.test ssh://c.test:2', 'a.test b.test:80 c.test:2', 'a.test:80 b.test c.test:22'],
  ['//a.test\nb.test //c.test', 'b.test', 'a.test c.test'],
  ['"a.test",,\n"# b.test, off",,\n,,\n\u200bc.test\n\x1a', 'a.test c.test', 'b.test'],
  ['10.0.0.0/8 fc00::/7 192.168.*', '10.1.1.1 [fd00::1] 192.168.0.1', '11.0.0.0 192.168.test'],
  [
    '10.0.0.5 - 10.0.0.9\n10.1.0.0 255.255.0.0\n10.2.0.1-3:22',
    '10.0.0.7 10.1.2.3 10.2.0.3:22',
    '10.0.0.10 255.255.0.0 10.2.0.3',
  ],
  ['127.0.0.1 localhost', '127.0.0.1 localhost', ''],
  ['allowed_domains: [a.test, "[::1]:443",\n  b.test\n]', 'a.test [::1] b.test', '[::1]:80'],
  ['NO_PROXY="build a.test"\nno_proxy=wiki, b.test', 'build a.test wiki b.test', ''],
  ['allowed-endpoints: a.test\nwith:\n  deny-licenses: GPL-3.0, AGPL-3.0', 'a.test', ''],
  ['a:\n  allowed-endpoints: a.test\nb:\n  allowed-endpoints: a.test', 'a.test', ''],
  [`${SITES}http_access allow sites`, 'x.a.test', 'b.test'],
  [`${SITES}http_access allow sites\nhttp_access deny other`, 'x.a.test', 'b.test'],
  [`${SITES}http_access allow sites !other`, 'a.test', 'x.a.test b.test'],
  [`${SITES}http_access allow CONNECT sites tls`, 'a.test', 'a.test:80'],
  [`${SITES}http_access deny !tls\nhttp_access allow sites`, 'a.test', 'a.test:442 a.test:444'],
  [`${SITES}http_access deny !sites\nhttp_access allow localnet`, 'a.test', 'b.test'],
  [
    `${SITES}http_access deny CONNECT !tls\nhttp_access allow sites`,
    'a.test a.test:80',
    'a.test:22 a.test:8443',
  ],
  [`${SITES}http_access allow sites !CONNECT`, 'a.test:80', 'a.test a.test:22'],
  [`${SITES}http_access deny !CONNECT\nhttp_access allow sites`, 'a.test', 'a.test:80'],
  [`${SITES}http_access allow CONNECT SSL_ports sites`, 'a.test', 'a.test:22'],
  [`${SITES}http_access deny !Safe_ports\nhttp_access allow sites`, 'a.test a.test:8080', 'a.test:25'],
  [`${SITES}http_access deny !sites`, 'a.test', 'b.test'],
  [`${SITES}http_access allow sites\nhttp_access deny all\nhttp_access allow other`, 'a.test', 'b.test'],
  [
    'acl to dst 10.0.0.0/8 fc00::/7\nacl p port 22\nhttp_access allow to p',
    '10.0.0.1:22 [fc00::1]:22',
    '10.0.0.1',
  ],
])('%j allows %s, and not %s', (text, allowed, others) => {
  expect(allowedBy(text, `${allowed} ${others}`)).toBe(allowed);
});

test.each([
  ['https://a.test/org/repo?key=secret', /^line 1: a URL with a path .* write a.test:443$/],
  ['0.0.0.0 ads.test', /^line 1: this is a line of a block list/],
  ['a.test\nNote: b.test', /^line 2: this is not a host/],
  ['global_deny_list:\n  - a.test', /^line 1: .* no key such as allowed_domains/],
  [
    '- name: a\n  allowed_domains: [a.test]\n- name: b\n  allowed_domains: [b.test]',
    /^line 4: a second list.* its own file and profile$/,
  ],
  ['allowed_domains:\n  - host: a.test', /^line 2: allowed_domains must be a plain list/],
  ['allowed_domains: *shared', /^line 1: .* is not a host/],
  ['allow: [a.test]\ndeny:\nb.test', /^line 3: this line is under no key/],
  ['acl blocked_sites dstdomain .a.test', /^line 1: .* allow no host/],
  ['acl lan src 10.0.0.0/8', /^line 1: .* allow no host/],
  ['acl ok dstdom_regex a', /^line 1: this type of acl/],
  ['acl ok dstdomain "/etc/squid/ok.txt"', /^line 1: this acl reads another file/],
  [SITES, /^line 1: of several acls/],
  [`${SITES}http_access deny sites\nhttp_access allow all`, /^line 1: .* allow no host/],
  [`${SITES}http_access allow sites other`, /^line 4: this rule allows only a part/],
  [`${SITES}acl day time 9:00-17:00\nhttp_access allow sites day`, /^line 4: this type of acl/],
  [
    `${SITES}acl up urlpath_regex ^/up\nhttp_access deny up\nhttp_access allow sites`,
    /^line 4: this type of acl/,
  ],
  [
    `${SITES}acl boss src 10.0.0.1\nhttp_access allow sites\nhttp_access allow boss other`,
    /^line 6: .* other clients/,
  ],
  [`${SITES}http_access deny elsewhere\nhttp_access allow sites`, /^line 4: .* acls that this file defines/],
  [`${SITES}include /etc/squid/deny.conf\nhttp_access allow sites`, /^line 4: another file/],
])('%j could allow more than was meant, and is an error', (text, cause) => {
  expect(() => parseHostList(text)).toThrow(cause);
});

test.each([
  ['allow boss sites', ['line 6: the condition "boss"']],
  ['deny !boss\nallow sites', ['line 6: the condition "!boss"']],
  ['deny upload\nallow sites', ['line 6: the condition "upload"']],
  ['deny !sites\nallow upload\ndeny all', ['line 7: the condition "upload"']],
  ['allow localhost manager\ndeny manager\nallow sites\ndeny boss\ndeny all', []],
])('a condition that is ignored gets a remark: %j', (rules, starts) => {
  const acls = `${SITES}acl boss src 10.0.0.1\nacl upload method PUT\n`;
  const { remarks } = readHostList(acls + rules.replace(/^/gm, 'http_access '));
  expect(remarks).toEqual(starts.map((start) => expect.stringContaining(start)));
});

test("Debian's folder of included files gets a remark, since it may have denials", () => {
  const { remarks } = readHostList(`${SITES}include /etc/squid/conf.d/*.conf\nhttp_access allow sites`);
  expect(remarks).toEqual([expect.stringMatching(/^line 4: these files are not read/)]);
});

test('a host behind ! that another line allows gets a remark', () => {
  const { remarks } = readHostList('.a.test\n!secret.a.test\n!b.test\n! a note\n');
  expect(remarks).toEqual([expect.stringMatching(/^line 2: .* out of \.a\.test;.*--block=secret\.a\.test$/)]);
});

test.each([
  ['enforce', []],
  ['report', [expect.stringMatching(/^line 3: the action is ignored.* report-only/)]],
  ['"open" # for now', [expect.stringMatching(/^line 3: the action is ignored/)]],
])("Smokescreen's action %s gets a remark unless it enforces the list", (action, remarks) => {
  const { entries, remarks: said } = readHostList(
    `services:\n- name: a\n  action: ${action}\n  allowed_domains: [a.test]`,
  );
  expect(entries).toEqual(parseHostList('a.test'));
  expect(said).toEqual(remarks);
});
