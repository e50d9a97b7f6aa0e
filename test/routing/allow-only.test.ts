import { expect, test } from 'vitest';
import { loadConfig } from '../../src/daemon/load-config.js';
import { Destination } from '../../src/net/destination.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { notAdmitted } from '../../src/routing/asker.js';
import { modelOf } from '../../src/routing/model.js';
import { settingsOf } from '../config/support.js';
import { file } from '../support/servers.js';

async function allowed(flags: string[], changes = {}) {
  const settings = await settingsOf([`--allow-only=${file('hosts', 'a.test\n')}`, ...flags]);
  const { router } = modelOf(await loadConfig({ ...settings, ...changes }, 'offline'), new ListenerTable());
  const decide = (host) =>
    router.decide({ asker: notAdmitted(), destination: Destination.of(host, 443), use: 'tunnel' });
  return ['a.test', 'b.test'].filter((host) => !decide(host).blocked);
}

test('a line lifts no other block', async () => {
  for (const flag of ['--block=a.test', '--block=:443', `--block-list=${file('list', 'a.test')}`])
    expect(await allowed([flag])).toEqual([]);
});

test('only an allow that names a host adds to the file', async () => {
  for (const flag of ['--allow=b.test', `--allow-list=${file('list', 'b.test')}`])
    expect(await allowed([flag])).toEqual(['a.test', 'b.test']);
  for (const flag of ['--allow=*', '--allow=:443', `--block-list=${file('list', '||b.test^\n@@||b.test^')}`])
    expect(await allowed([flag])).toEqual(['a.test']);
});

test('a pause from the page does not lift it', async () => {
  expect(await allowed([], { 'paused-until': Date.now() + 60_000 })).toEqual(['a.test']);
});
