import { expect, test } from 'vitest';
import { modelFor } from '../../src/cli/commands/load.js';
import { loadConfig } from '../../src/daemon/load-config.js';
import { explain } from '../../src/routing/explain.js';
import { parseCircumstances, parseSubject } from '../../src/routing/explain-input.js';
import { fromConfig } from '../config/support.js';

const HOP = '--proxy=socks5://127.0.0.1:1';
const DIVERTING = [HOP, '--transparent=127.0.0.1:443'];

async function explained(text, flags = [], about = {}, toml = '') {
  const settings = await fromConfig(toml, '--serve-dns=127.0.0.1:5353', ...flags);
  const model = modelFor(await loadConfig(settings, 'offline'));
  const circumstances = parseCircumstances(about, undefined, '');
  return explain(model, parseSubject(model, text, circumstances), circumstances);
}

test.each([
  ['a.test', [], []],
  ['a.test', ['--block=a.test'], []],
  ['192.0.2.1', ['--block=:443'], []],
  ['a.test', ['--block=a.test:443'], [/name server does not block it/]],
  ['mask.icloud.com', [], [/name server blocks it by the guard against browsers' own DNS/]],
  ['a.test', DIVERTING, [/address of a transparent port, for the route through --proxy/]],
  ['a.test', [HOP], [/goes direct/]],
])('the name server is named where it differs from the proxy: %s with %j', async (text, flags, notes) => {
  expect((await explained(text, flags)).notes).toEqual(notes.map((note) => expect.stringMatching(note)));
});

test("a profile for the name server's port is told once", async () => {
  const { notes } = await explained('a.test', [], {}, '[profiles.tv]\nports = [5353]\nblock = ["a.test"]');
  expect(notes).toEqual(['the name server blocks it by a.test of profile tv']);
});

test.each([
  ['A.test.', ['--block=a.test'], { destination: 'a.test', decision: 'blocked', notes: [] }],
  ['a.test:443', ['--block=a.test:443'], { destination: 'a.test', decision: 'allowed' }],
  ['.', ['--block=*'], { destination: '.', decision: 'blocked' }],
  ['1.2.3.4', ['--block=*', '--allow=1.2.3.4'], { destination: '1.2.3.4', decision: 'blocked' }],
  ['mask.icloud.com', [], { decision: 'blocked', notes: ['the name server says that it does not exist'] }],
  ['a.test', DIVERTING, { route: { via: '--proxy' }, notes: [expect.stringContaining('transparent port')] }],
  ['a.test', [HOP], { route: { via: 'direct' }, notes: [] }],
  ['localhost', DIVERTING, { notes: [] }],
])("on the name server's port, %s with %j is a query", async (text, flags, expected) => {
  expect(await explained(text, flags, { listener: '5353' })).toMatchObject(expected);
});

test('a query has no user, and asks about no address', async () => {
  const toml = '[profiles.kids]\nusers = ["ann"]\nblock = ["a.test"]';
  expect(await explained('a.test', [], { listener: '5353', user: 'ann' }, toml)).toMatchObject({
    decision: 'allowed',
    notes: [expect.stringContaining('no login')],
  });
  await expect(explained('[::1]', [], { listener: '5353' })).rejects.toThrow('not about addresses');
});
