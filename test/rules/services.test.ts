import { expect, test } from 'vitest';
import { HostList, parseHostList } from '../../src/rules/host-list.js';
import { normalPattern, parsePatterns } from '../../src/rules/pattern.js';
import { routeFinder } from '../../src/rules/route-finder.js';
import { describeRule, RuleSet } from '../../src/rules/rule-set.js';
import { allServices } from '../../src/rules/services/table.js';
import { blockedOf, listOf, rulesOf, to, words } from './support.js';

const ALL = new RuleSet({ block: allServices().map(({ name }) => `service:${name}`) });
const servicesOf = (host: string) => [
  ...new Set(ALL.matches(to(host)).map(({ rule }) => rule.text.slice(8))),
];

test('every host belongs to its own service and to no other', () => {
  expect(new Set(allServices().map(({ name }) => name)).size).toBe(allServices().length);
  for (const { name, hosts } of allServices())
    for (const host of hosts.map((each) => each.replaceAll('*', 'x')))
      expect([host, servicesOf(host), servicesOf(`sub.${host}`)]).toEqual([host, [name], [name]]);
});

test('hosts that others need too belong to no service', () => {
  const shared = words(
    'google.com www.google.com accounts.google.com www.googleapis.com www.gstatic.com lh3.ggpht.com ' +
      'lh3.googleusercontent.com a.appspot.com a.akamaized.net a.akamaihd.net d1.cloudfront.net s3.amazonaws.com ' +
      'www.amazon.com m.media-amazon.com cdnjs.cloudflare.com a.fastly.net login.live.com www.microsoft.com ' +
      'user.auth.xboxlive.com xsts.auth.xboxlive.com a.playfabapi.com api.epicgames.dev fbcdn.net ' +
      'connect.facebook.net star.c10r.facebook.com espn.api.edge.bamgrid.com api.openai.com',
  );
  expect(blockedOf(ALL, shared)).toEqual([]);
});

test.each([
  ['r3---sn-a.googlevideo.com', 'youtube'],
  ['static.xx.fbcdn.net', 'facebook'],
  ['scontent-lhr8-1.flhr1-1.fna.fbcdn.net', 'facebook'],
  ['instagram.flhr1-1.fna.fbcdn.net', 'instagram'],
  ['www.messenger.com', 'messenger'],
  ['g.whatsapp.net', 'whatsapp'],
  ['profile.xboxlive.com', 'xbox'],
  ['api.minecraftservices.com', 'minecraft'],
])('%s is of %s alone', (host, name) => expect(servicesOf(host)).toEqual([name]));

test('a service is as specific as the host that matched', async () => {
  const hosts = words('www.youtube.com music.youtube.com youtubei.googleapis.com www.googleapis.com');
  const blocked = async (text) => blockedOf(await rulesOf(words(text)), hosts);
  expect(await blocked('block=service:youtube allow=music.youtube.com allow=googleapis.com')).toEqual([
    'www.youtube.com',
    'youtubei.googleapis.com',
  ]);
  expect(await blocked('block=* allow=service:youtube block=music.youtube.com')).toEqual([
    'music.youtube.com',
    'www.googleapis.com',
  ]);
});

test('a service takes ports and any letter case, and a host named service keeps its ports', async () => {
  const rules = await rulesOf(words('block=Service:YouTube:80 block=service:8080 block=service:1-2'));
  const destinations = words('youtu.be:80 youtu.be:443 service:8080 service:2 service:80');
  expect(blockedOf(rules, destinations)).toEqual(words('youtu.be:80 service:8080 service:2'));
  expect(words('SERVICE:X:80 service:x:* service:* A.example.').map(normalPattern)).toEqual(
    words('service:x:80 service:x service a.example'),
  );
});

test.each([
  [
    'service:youtub',
    /^unknown service "youtub" \(did you mean "youtube"\?\); there are character-ai, .*youtube$/,
  ],
  ['service:twitter', /did you mean "x"/],
  ['service:www.roblox.com', /did you mean "roblox"/],
  ['service:', /^unknown service ""; there are/],
  ['service:__proto__', /^unknown service/],
  ['service:youtube:0', /no valid port/],
])('%s is an error', (text, message) => expect(() => parsePatterns(text)).toThrow(message));

test('a stored rule for a service of a later release matches nothing', () => {
  const rules = new RuleSet({ page: [{ action: 'block', pattern: 'service:later' }] });
  expect(rules.isEmpty).toBe(true);
});

test('a route and a list of hosts take a service', () => {
  const find = routeFinder([{ match: ['service:netflix'], via: 'far' }]);
  expect([find(to('a.nflxvideo.net'))?.match, find(to('a.example'))]).toEqual(['service:netflix', undefined]);
  const hosts = new HostList(parseHostList('a.example\nService:Xbox:443 # games\nservice:8080'));
  const asked = words('www.xbox.com www.xbox.com:80 user.auth.xboxlive.com service:8080');
  expect(asked.map((each) => hosts.find(to(each)))).toEqual([
    'service:xbox:443',
    undefined,
    undefined,
    'service:8080',
  ]);
  expect(() => parseHostList('service:xbx')).toThrow(/line 1: unknown service "xbx" \(did you mean "xbox"/);
});

test('a list blocks a service only by a line that says nothing else', async () => {
  const list = await listOf(
    [
      'service:roblox # games',
      'service: youtube',
      'service:http',
      'a.example,service:tiktok',
      '0.0.0.0 service:twitch',
      '||service:netflix^',
      '# service:steam',
    ].join('\n'),
  );
  const rules = new RuleSet({ lists: [list] });
  const hosts = words('c0.rbxcdn.com youtube.com a.example tiktok.com twitch.tv netflix.com s.team');
  expect(blockedOf(rules, hosts)).toEqual(['c0.rbxcdn.com', 'a.example']);
  expect(describeRule(rules.check(to('c0.rbxcdn.com')).rule)).toBe('service:roblox in block-list:1');
  expect(list.examples).toContainEqual({
    line: 3,
    text: 'service:http',
    reason: expect.stringMatching(/no service/),
  });
});
