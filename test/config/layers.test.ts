import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mergeLayers, originOf } from '../../src/config/layers.js';
import { reconcile } from '../../src/config/reconcile.js';
import { LiveConfig } from '../../src/daemon/live-config.js';
import { loadConfig } from '../../src/daemon/load-config.js';
import { Reloader } from '../../src/daemon/reloader.js';
import { ListRefresher } from '../../src/lists/list-refresher.js';
import { file, folder, origin } from '../support/servers.js';
import { fromConfig, settingsOf } from './support.js';

const FILE =
  'block = ["file.test"]\nrate = "1MB/s"\nudp = true\n[profiles.kids]\nusers = ["bob"]\nblock = ["a.test"]';

test('a stronger layer adds to a list and replaces a value, and each knows where it came from', async () => {
  const { layers } = await fromConfig(FILE, '--block=flag.test', '--rate=3MB/s');
  const state = {
    given: { block: ['state.test'], rate: 2_000_000, timezone: 'UTC' },
    profiles: [{ name: 'guests' }, { name: 'kids', block: ['b.test'] }],
  };
  const settings = mergeLayers({ ...layers, state });
  expect(settings).toMatchObject({
    block: ['file.test', 'state.test', 'flag.test'],
    rate: 3_000_000,
    profiles: [{ name: 'kids', users: ['bob'], block: ['a.test', 'b.test'] }, { name: 'guests' }],
  });
  expect(settings.origins.get('block')).toEqual(['file', 'state', 'flags']);
  expect(settings.origins.get('profiles.kids.block')).toEqual(['file', 'state']);
  expect(['workers', 'udp', 'timezone', 'rate', 'users'].map((key) => originOf(settings, key))).toEqual([
    'defaults',
    'file',
    'state',
    'flags',
    'defaults',
  ]);
});

test('values are checked together, whichever layers they are from', async () => {
  const { layers } = await settingsOf(['--allow-unprotected']);
  expect(() => mergeLayers({ ...layers, state: { given: { users: 'users' } } })).toThrow(
    'cannot go together',
  );
});

test('a value that waits for a restart keeps its origin', async () => {
  const { settings } = reconcile(await settingsOf([]), await fromConfig('workers = 2'));
  expect([settings.workers, originOf(settings, 'workers')]).toEqual([1, 'defaults']);
});

test("the page's rules are read as the layer of the state folder", async () => {
  const rule = { id: 'a', action: 'block', pattern: 'a.test', profile: null, createdAt: 1, endsAt: null };
  const home = folder();
  file(
    'page-rules.json',
    JSON.stringify({ format: 1, rules: [rule, { ...rule, endsAt: 2 }], pausedUntil: null }),
    home,
  );
  const settings = await settingsOf([`--state-dir=${home}`]);
  expect([settings['page-rules'], settings.origins.get('page-rules')]).toEqual([[rule], ['state']]);
});

test('a change of the state layer loads what it names, and reads nothing else again', async () => {
  const [users, kept] = [file('users', ''), file('kept.txt', 'a.test')];
  const settings = await settingsOf([
    `--users=${users}`,
    `--block-list=${kept}`,
    `--cache-dir=${folder()}`,
    '--allow=127.0.0.1',
  ]);
  const before = await loadConfig(settings, 'offline');
  const config = new LiveConfig(before, async () => {});
  const readLayers = async () => ({ flags: settings.layers.flags });
  const lists = new ListRefresher(config);
  const reloader = new Reloader(readLayers, config, lists, { notice() {} });
  writeFileSync(users, 'half a line');

  const withList = (url) => ({
    next: ({ edits, household }) => {
      const lists = [{ url, kind: 'block', profile: 'kids', enabled: true }];
      return { edits, household: { ...household, profiles: [{ name: 'kids', keys: {} }], lists } };
    },
  });
  const added = `http://${(await origin('b.test\nc.test')).authority}/`;
  const profiles = [{ name: 'kids', 'block-list': [added] }];
  await reloader.changeState(withList(added));
  await lists.refresh();
  expect(config.current).toMatchObject({ reloads: 0, lists: [{ entries: 1 }, { entries: 2 }] });
  expect(config.current.lists[0]).toBe(before.lists[0]);

  writeFileSync(users, '');
  await reloader.reload();
  expect(config.current).toMatchObject({ reloads: 1, settings: { profiles } });
  await lists.refresh();
});
