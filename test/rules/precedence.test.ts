import { expect, test } from 'vitest';
import { describeRule } from '../../src/rules/rule-set.js';
import { blockedOf, rulesOf, to, words } from './support.js';

// What holds; the rules; what they block; what they allow.
test.each([
  ['* with an allow is an allow list', ['block=*', 'allow=a.test'], 'b.test 192.0.2.1', 'a.test www.a.test'],
  [
    'the longest host wins',
    ['block=a.test', 'allow=www.a.test', 'block=ads.www.a.test'],
    'a.test x.a.test ads.www.a.test',
    'www.a.test x.www.a.test',
  ],
  ['a wildcard counts its literal part', ['block=*.a.test', 'allow=a.test'], 'www.a.test', 'a.test'],
  [
    'the longest prefix wins',
    ['block=10.0.0.0/8', 'allow=10.1.0.0/16', 'block=10.1.1.1'],
    '10.0.0.1 10.1.1.1',
    '10.1.1.2',
  ],
  [
    'the narrowest ports win',
    ['block=a.test', 'allow=a.test:80-90', 'block=a.test:85'],
    'a.test:79 a.test:85',
    'a.test:80',
  ],
  ['the host counts before the port', ['block=a.test:80', 'allow=www.a.test'], 'a.test:80', 'www.a.test:80'],
  ['allow wins a tie', ['block=a.test', 'allow=A.test.', 'block=:25', 'allow=*:25'], '', 'a.test b.test:25'],
  ['a flag beats an allow list', ['block=a.test', 'allow-list=www.a.test'], 'www.a.test', ''],
  ['a flag beats a block list', ['allow=a.test', 'block-list=ads.a.test'], '', 'ads.a.test'],
  [
    'an allow list beats a block list',
    ['allow-list=a.test', 'block-list=||x.a.test^$important'],
    '',
    'x.a.test',
  ],
  ['an allow list beats *', ['block=*', 'allow-list=a.test 10.0.0.0/8'], 'b.test', 'a.test 10.0.0.1'],
  [
    'a block list beats a flag for any host',
    ['allow=*', 'allow=:443', 'block-list=a.test'],
    'a.test',
    'b.test',
  ],
  ['a port can be allowed for any host', ['block=*', 'allow=:443'], 'a.test:80', 'a.test:443'],
  ['an @@ line allows in an allow list', ['block=*', 'allow-list=@@||a.test^'], 'b.test', 'www.a.test'],
  ['an exception cancels list entries', ['block-list=||a.test^ @@||ok.a.test^'], 'a.test', 'x.ok.a.test'],
  ['an exception cancels narrower entries', ['block-list=ads.a.test @@||a.test^'], '', 'ads.a.test'],
  ['an exception cancels across lists', ['block-list=@@||a.test^', 'block-list=a.test'], '', 'a.test'],
  ['an exception may be exact', ['block-list=a.test @@|a.test^'], 'www.a.test', 'a.test'],
  ['an exception does not cancel a flag', ['block=a.test', 'block-list=@@||a.test^$important'], 'a.test', ''],
  ['an exception does not open *', ['block=*', 'block-list=a.test @@||a.test^'], 'a.test', ''],
  [
    'an exception does not open a port',
    ['block=:25', 'block-list=a.test:25 @@||a.test:25^'],
    'a.test:25',
    'a.test',
  ],
  ['$important beats an exception', ['block-list=||a.test^$important @@||www.a.test^'], 'www.a.test', ''],
  [
    'an important exception beats $important',
    ['block-list=||a.test^$important @@||ok.a.test^$important'],
    'a.test',
    'ok.a.test',
  ],
  [
    '$badfilter takes back the same rule, in any list',
    ['block-list=||a.test^ ||x.a.test^ ||b*.test^', 'block-list=||a.test^$badfilter ||b*.test^$badfilter'],
    'x.a.test',
    'a.test www.a.test bb.test',
  ],
  [
    '$badfilter takes back an exception',
    ['block-list=a.test @@||a.test^ @@||a.test^$badfilter'],
    'a.test',
    '',
  ],
  [
    '$badfilter needs the same modifiers',
    ['block-list=||a.test^$important ||a.test^$badfilter ||b.test^$important ||b.test^$badfilter,important'],
    'a.test',
    'b.test',
  ],
  [
    'only an allow with a port opens a blocked port',
    ['block=:25', 'allow=a.test', 'allow=10.0.0.0/8', 'allow=*', 'allow-list=b.test', 'allow=mail.test:25'],
    'a.test:25 10.0.0.1:25 b.test:25',
    'a.test mail.test:25',
  ],
  [
    'an allow list entry with a port opens it',
    ['block=:25', 'allow-list=a.test:25'],
    'b.test:25',
    'a.test:25',
  ],
  [
    'a blocked port stays shut in an allow list',
    ['block=*', 'block=:1-1023', 'allow=a.test', 'allow=a.test:443'],
    'a.test:22 b.test:8080',
    'a.test:443 a.test:8080',
  ],
])('%s', async (_, given, blocked, allowed) => {
  for (const order of [given, given.toReversed()])
    expect(blockedOf(await rulesOf(order), words(`${blocked} ${allowed}`))).toEqual(words(blocked));
});

test('a decision names its rule, and those that it overrode', async () => {
  const rules = await rulesOf(['allow=www.a.test', 'block=*', 'block-list=b.test a.test']);
  expect(rules.check(to('www.a.test'))).toEqual({
    allowed: true,
    rule: { action: 'allow', text: 'www.a.test', source: '--allow' },
    overridden: [
      { action: 'block', text: 'a.test', source: 'block-list:2' },
      { action: 'block', text: '*', source: '--block' },
    ],
  });
  expect(describeRule(rules.check(to('a.test')).rule)).toBe('a.test in block-list:2');
  expect(describeRule(rules.check(to('c.test')).rule)).toBe('*');
});

test('an exception is named as the rule only when it cancelled something', async () => {
  const rules = await rulesOf(['block-list=ads.a.test @@||a.test^']);
  expect(rules.check(to('ads.a.test')).rule?.text).toBe('@@||a.test^');
  expect(rules.check(to('a.test'))).toEqual({ allowed: true, rule: undefined, overridden: [] });
});
