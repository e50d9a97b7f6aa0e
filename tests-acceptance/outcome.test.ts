// The server says what holds for a rule or a site, and for whom.
import { expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, upstream } from '../test/support/servers.js';
import { house } from './support/house.js';
import { PATIENTLY } from './support/leproxy.js';
import { BOB, configured, hoursFromNow } from './support/profiles.js';

async function home(toml: string, args?: string[]) {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const run = await configured(toml, ['--admin-edit', ...(args ?? [`--proxy=${hop.url}`])], {
    ads: 'ads.test',
  });
  const get = async (path, query) =>
    (await run.api('GET', `/api/${path}?${new URLSearchParams(query)}`)).body;
  return Object.assign(run, {
    echo,
    get,
    check: async (destination, who = {}) =>
      (await get('explain', { destination, outcome: '', ...who })).outcome,
    /** Adds the rule, and gives a line for each difference, with the rules that would end it. */
    async press(action, pattern, more = {}) {
      expect((await run.api('POST', '/api/rules', { action, pattern, ...more })).status).toBe(201);
      const { differences } = await get('outcome', { action, pattern, ...more });
      return differences.map(({ part, who, cause, remedies, from }) =>
        [part, who, cause, from && 'later', ...remedies.map((each) => `> ${each.pattern} ${each.profile}`)]
          .filter(Boolean)
          .join(' | '),
      );
    },
  });
}

const FAMILY = `users = "users"
timezone = "UTC"
trust-client = ["127.0.0.0/8"]
[devices]
tablet = ["127.0.0.40"]
[profiles.kids]
users = ["bob"]
clients = ["tablet"]
allow = ["school.test"]
[profiles.homework]
clients = ["127.0.0.1"]
block = ["chat.test"]
[profiles.bedtime]
clients = ["tablet"]
block = ["*"]
${hoursFromNow(3600)}
`;

test('a rule for everyone names those whom it does not reach, and the rule that would', async () => {
  const run = await home(FAMILY);
  const kids = { profile: 'kids' };
  expect(await run.press('block', 'news.test')).toEqual([]);
  expect(await run.press('allow', 'games.test', kids)).toEqual([
    'tablet | by the rule for all sites in profile bedtime | later | > games.test bedtime',
  ]);
  expect((await run.press('block', 'games.test')).sort()).toEqual(
    ['bob', 'tablet'].map(
      (who) => `${who} | by your rule for games.test in profile kids | > games.test kids`,
    ),
  );
  expect(await run.press('block', 'games.test', kids)).toEqual([]);
  expect(await run.press('block', 'games.test')).toEqual([]);
  expect(await run.press('block', '*.test')).toContain(
    'school.test | bob | by school.test of profile kids | > school.test kids',
  );

  // Only his visit shows that Bob sits at the address of a second profile.
  expect(await run.press('allow', 'chat.test', kids)).toHaveLength(1);
  await run.status(`chat.test:${run.echo.port}`, BOB);
  expect(await run.press('allow', 'chat.test', kids)).toContain(
    'bob | by chat.test of profile homework | > chat.test homework',
  );
  expect(await run.press('block', 'a.example', { profile: 'bedtime' })).toEqual([
    'as profile bedtime is not in force',
  ]);
});

test('a more specific rule, a port, a route and a guard are named, for any kind of pattern', async () => {
  const run = await home('block = [":25"]\n[[routes]]\nmatch = ["old.test"]\nvia = "reject"');
  expect(await run.press('allow', 'm.youtube.com')).toEqual([
    'm.youtube.com:25 | by :25 | > m.youtube.com:25 null',
  ]);
  expect(await run.press('block', 'service:youtube')).toEqual([
    'm.youtube.com | by your rule for m.youtube.com | > m.youtube.com null',
  ]);
  await run.press('block', 'site.test:443');
  expect(await run.press('allow', 'site.test:400-500')).toEqual([
    'site.test:443 | by your rule for site.test:443 | > site.test:443 null',
  ]);
  await run.press('allow', '198.51.100.7');
  expect(await run.press('block', '198.51.100.0/24')).toEqual([
    '198.51.100.7 | by your rule for 198.51.100.7 | > 198.51.100.7 null',
  ]);
  expect(await run.press('allow', 'old.test:443')).toEqual(['by a route to reject']);
  expect(await run.press('allow', new URL(run.admin).host)).toEqual(['by the guard on the admin port']);
  expect(await run.press('block', '*')).toHaveLength(3);
  const removed = await run.get('outcome', { action: 'block', pattern: 'a.test:443', removed: '' });
  expect(removed.differences).toMatchObject([{ decision: 'blocked', cause: 'by your rule for all sites' }]);
  expect((await run.api('GET', '/api/outcome?action=block&pattern=a%20b')).status).toBe(400);
});

test('so are a quota that is used up, and --report-only', async () => {
  const run = await home('quota = "1kB/day"\ntimezone = "UTC"\nreport-only = true');
  expect(await run.press('block', 'a.test')).toEqual(['as --report-only logs its block and lets it through']);
  const tunnel = await run.dial();
  await tunnel.connect(`b.test:${run.echo.port}`);
  await tunnel.send('x'.repeat(2000)).rest();
  await expect
    .poll(() => run.press('allow', 'b.test'), PATIENTLY)
    .toEqual(['127.0.0.1 | as the quota of 1kB/day is used up']);
});

test('a block that goes on for another cause names both', async () => {
  const profile = (name, from) =>
    `[profiles.${name}]\nusers = ["bob"]\nblock = ["a.test"]\n${hoursFromNow(from)}`;
  const run = await home(
    `users = "users"\ntimezone = "UTC"\n${profile('one', 3600)}\n${profile('two', 5400)}`,
  );
  const [{ cause, from, until }] = (await run.check('a.test', { user: 'bob' })).differences;
  expect(cause).toBe('by a.test of profile one, and later by a.test of profile two');
  expect(Math.round((until - from) / 60_000)).toBe(90);
});

test('a site is checked for one person or for all, with the time at which the answer turns', async () => {
  const run = await home(FAMILY);
  const { now, differences } = await run.check('chat.test');
  expect(now.decision).toBe('allowed');
  expect(differences).toMatchObject([
    { who: '127.0.0.1', decision: 'blocked', from: null, until: null },
    { who: 'tablet', rule: { profile: 'bedtime' } },
  ]);
  const [{ from, until }] = (await run.check('chat.test', { client: 'tablet' })).differences;
  expect([Math.ceil((from - Date.now()) / 3_600_000), Math.round((until - from) / 60_000)]).toEqual([1, 60]);
  const causeFor = async (who) => (await run.check('a.test', who)).now.cause;
  expect(await causeFor({ client: '192.0.2.1' })).toBe('as a login is required');
  expect(await causeFor({ user: 'eve' })).toBe('as no users file has "eve"');
});

test('what only a look-up shows counts too, as does a client that is not admitted', async () => {
  const dns = await dnsServer({ 'filtered.test': ['0.0.0.0'], 'inside.test': ['127.0.0.1'] });
  const run = await home('allow-client = ["192.0.2.0/24"]', [`--dns=${dns.authority}`]);
  expect((await run.check('filtered.test')).now).toMatchObject({ decision: 'blocked', remedy: null });
  expect(await run.press('allow', 'filtered.test')).toEqual(['by the DNS server, as it resolves to 0.0.0.0']);
  expect((await run.check('mistyped.test')).notes).toEqual([
    'No address was found for mistyped.test. Is it spelled right?',
  ]);
  expect((await run.check('inside.test')).differences).toMatchObject([
    { who: 'clients on other hosts', cause: expect.stringContaining('the guard on loopback') },
  ]);
  expect((await run.check('inside.test', { client: '198.51.100.1' })).now.cause).toBe(
    'as this client address is not allowed',
  );
});

test('a URL gets its site offered, and a bare word a warning', async () => {
  const run = await home('');
  for (const [text, patterns, warns = false] of [
    ['https://www.site.example/watch?v=1', 'site.example www.site.example'],
    ['www.bbc.co.uk', 'bbc.co.uk www.bbc.co.uk'],
    ['news.bbc.co.uk/sport', 'bbc.co.uk news.bbc.co.uk'],
    ['https://ann.github.io/blog', 'ann.github.io'],
    ['https://www.gov.uk', 'www.gov.uk'],
    ['https://ann:secret@a.b.site.example:8443/', 'site.example a.b.site.example:8443'],
    ['https://site.example:8443/', 'site.example site.example:8443'],
    ['https://m.youtube.com/watch', 'service:youtube youtube.com m.youtube.com'],
    ['http://[::1]/', '[::1]'],
    ['YouTube', 'service:youtube YouTube', true],
    ['twitter', 'service:x twitter', true],
    ['games', 'games', true],
    ['co.uk', 'co.uk', true],
    ...['cdn.ads.test', '10.0.0.0/8:22', '[fc00::]/7:22', '*', ':25', 'localhost', 'service:tiktok'].map(
      (each) => [each, each],
    ),
  ]) {
    const { choices, warning } = await run.get('suggest', { text });
    expect([text, choices.map(({ pattern }) => pattern).join(' '), warning !== null]).toEqual([
      text,
      patterns,
      warns,
    ]);
  }
  for (const text of ['', 'a b', '10.0.0.0/40', 'https://'])
    expect((await run.get('suggest', { text })).error, text).toContain('is not a pattern');
});

test('the name server is asked too, as its devices get past a block with a port', async () => {
  const run = await house();
  const differencesOf = async (pattern) => {
    await run.api('POST', '/api/rules', { action: 'block', pattern });
    return (await run.api('GET', `/api/outcome?action=block&pattern=${pattern}`)).body.differences;
  };
  expect(await differencesOf('site.test:443')).toMatchObject([
    { who: 'devices that use only the name server', remedies: [] },
  ]);
  expect([await run.lookUp('site.test'), await differencesOf('site.test')]).toEqual(['192.0.2.1', []]);
  const { body } = await run.api('GET', '/api/explain?destination=alias.test&outcome');
  expect(body.outcome.now.cause).toContain('as it is an alias of cdn.ads.test');
});
