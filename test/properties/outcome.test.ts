// What the page is told after a change is what the running proxy does, for generated settings and rules.
import fc from 'fast-check';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Models } from '../../src/admin/outcome/models.js';
import { Outcomes } from '../../src/admin/outcome/outcomes.js';
import { mergeLayers } from '../../src/config/layers.js';
import { loadConfig } from '../../src/daemon/load-config.js';
import { ServingProcess } from '../../src/daemon/serving-process.js';
import { Destination } from '../../src/net/destination.js';
import { portOf, PROXY } from '../../src/net/listener.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { notAdmitted } from '../../src/routing/asker.js';
import { Router } from '../../src/routing/router.js';
import { RuleSet } from '../../src/rules/rule-set.js';
import { Statistics } from '../../src/stats/statistics.js';
import { fromConfig } from '../config/support.js';
import { echoServer, upstream } from '../support/servers.js';
import { dial } from '../support/wire.js';

/** All but the first are named devices, and the last is in both profiles. */
const PEOPLE = { anyone: '127.0.0.1', one: '127.0.0.11', two: '127.0.0.12', both: '127.0.0.13' };
const NAMES = [
  'a.test',
  'ads.a.test',
  'x.a.test',
  'x.test',
  'ads.x',
  'other.example',
  'b.test',
  'ads.b.test',
  'youtube.com',
  'm.youtube.com',
];
const ADDRESSES = ['198.51.100.7', '198.51.100.200'];
const PATTERNS = [
  ...[
    '*',
    '*.test',
    'ads.*',
    '*.a.test',
    'a.test',
    'ads.a.test',
    'b.test',
    'service:youtube',
    'm.youtube.com',
  ],
  ...[':443', ':80', 'a.test:443', 'ads.a.test:80', 'a.test:80-443', '198.51.100.0/24', '198.51.100.7'],
];
const PROBES = [...NAMES, ...ADDRESSES].flatMap((host) =>
  [80, 100, 443, 8000].map((port) => Destination.of(host, port)),
);

const few = (item, maxLength) => fc.array(item, { maxLength, size: 'max' });
const pattern = fc.constantFrom(...PATTERNS);
const flags = fc.record({ block: few(pattern, 2), allow: few(pattern, 2) });
const rule = fc.record({
  action: fc.constantFrom('allow', 'block'),
  pattern,
  profile: fc.constantFrom(null, null, 'one', 'two'),
});

async function configOf(keys, rules = []) {
  const { layers } = await fromConfig(stringify({ ...keys, 'no-log': true }));
  const page = rules.map((each, id) => ({ id: `${id}`, createdAt: 0, endsAt: null, ...each }));
  return loadConfig(mergeLayers({ ...layers, state: { given: { 'page-rules': page } } }), 'offline');
}

function outcomesOf(current, listeners = new ListenerTable()) {
  const daemon = { config: { current }, listeners, statistics: new Statistics() };
  daemon.statistics.setNames(current.settings.devices);
  return new Outcomes(daemon, new Models(daemon));
}

function names(who: string | null, name: string) {
  if (who === null) return true;
  return who.split(/,? /).includes(name) !== who.startsWith('everyone but');
}

test('an exception is told if, and only if, the proxy makes one', async () => {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const { one, two, both } = PEOPLE;
  const base = { proxy: [hop.url], devices: { one, two, both } };
  const listeners = new ListenerTable();
  const serving = await ServingProcess.create(await configOf(base), { listeners });
  onTestFinished(() => serving.close(0));
  const [port] = (await serving.open([{ ...PROXY, endpoint: { host: '127.0.0.1', port: 0 } }])).map(portOf);
  const seen = new Set();

  function decisionFor(address, destination) {
    const { router } = serving.server.settings;
    const asker = notAdmitted({ address, local: true }, port, router.profiles);
    return router.decide({ asker, destination, use: 'tunnel' }).blocked ? 'blocked' : 'allowed';
  }

  async function compare(everyone, ofOne, ofTwo, earlier, pressed, [address, name]) {
    const profiles = { one: { ...ofOne, clients: [one, both] }, two: { ...ofTwo, clients: [two, both] } };
    const config = await configOf({ ...base, ...everyone, profiles }, [...earlier, pressed]);
    await serving.apply(config);
    const outcomes = outcomesOf(config, listeners);
    const { differences, notes } = await outcomes.ofRule(pressed, undefined, false);
    expect(notes).toEqual([]);

    const matcher = new RuleSet({ block: [pressed.pattern] });
    const covered = PROBES.filter((each) => !matcher.check(each).allowed);
    for (const [person, at] of Object.entries(PEOPLE)) {
      if (pressed.profile && ![pressed.profile, 'both'].includes(person)) continue;
      const told = differences.filter(({ who }) => names(who, person));
      const missed = covered.filter((each) => decisionFor(at, each) !== `${pressed.action}ed`);
      if (told.length === 0) expect(missed.map(String), `untold for ${person}`).toEqual([]);
      // Each names a rule that does decide for this person.
      for (const { rule: by } of told) expect([undefined, ...profilesOf(person)]).toContain(by.profile);
      if (told.some(({ part }) => part === null)) expect(missed, `told for ${person}`).not.toEqual([]);
      seen.add(told.length === 0 ? 'none' : told[0].part === null ? 'whole' : 'part');
    }

    const site = Destination.of(name, echo.port);
    const { now } = await outcomes.ofSite(site, { client: { address, local: true } });
    const status = await (await dial({ port, localAddress: address })).connect(site.toString());
    expect(status).toBe(now.decision === 'blocked' ? 403 : 200);
    serving.server.cutOff();
  }
  const profilesOf = (person) => (person === 'both' ? ['one', 'two'] : [person]);

  const visit = fc.tuple(fc.constantFrom(...Object.values(PEOPLE)), fc.constantFrom(...NAMES));
  const property = fc.asyncProperty(flags, flags, flags, few(rule, 3), rule, visit, compare);
  await fc.assert(property, { seed: 1, numRuns: 200 });
  expect(seen).toEqual(new Set(['none', 'whole', 'part']));
});

const HOUR_MS = 3_600_000;
const many = (length, make) => Array.from({ length }, (_, index) => make(index));

test('a rule on one port does not hide what holds on the others', async () => {
  const kids = { clients: [PEOPLE.one], allow: ['*'], block: ['a.test:443'] };
  const pressed = { action: 'block', pattern: 'a.test', profile: null };
  const config = await configOf({ proxy: ['socks5://127.0.0.1:1'], profiles: { kids } }, [pressed]);
  const { differences } = await outcomesOf(config).ofRule(pressed, undefined, false);
  expect(differences).toMatchObject([
    { who: PEOPLE.one, cause: 'by the rule for all sites in profile kids' },
  ]);
});

test('with 1,000 rules and 100 profiles, one site is checked in full, and a wide pattern as far as is told', async () => {
  const now = Date.now();
  const profiles = Object.fromEntries(
    many(100, (at) => [`p${at}`, { clients: [`127.0.1.${at}`], hours: ['21:00-07:00'] }]),
  );
  const rules = many(1000, (at) => ({
    ...{
      action: at % 2 ? 'allow' : 'block',
      pattern: `h${at}.test`,
      profile: at % 3 ? `p${at % 100}` : null,
    },
    endsAt: now + HOUR_MS + at * 60_000,
  }));
  const outcomes = outcomesOf(
    await configOf({ proxy: ['socks5://127.0.0.1:1'], timezone: 'UTC', profiles }, rules),
  );
  expect(await outcomes.ofSite(Destination.of('h996.test', 443), { client: { local: true } })).toMatchObject({
    now: { decision: 'blocked' },
    differences: [{ decision: 'allowed', who: null, from: rules[996].endsAt }],
    notes: [],
  });

  const decide = vi.spyOn(Router.prototype, 'decide');
  onTestFinished(() => decide.mockRestore());
  const wide = await outcomes.ofRule({ action: 'block', pattern: '*', profile: null }, undefined, false);
  expect(decide.mock.calls.length).toBeLessThanOrEqual(40_000);
  expect(wide.notes).toEqual([
    'There are too many hosts to check them all.',
    'Not all of the coming week was checked.',
  ]);
});
