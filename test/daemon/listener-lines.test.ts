import { expect, test } from 'vitest';
import { listenersOf } from '../../src/config/listener-kinds.js';
import { admissionWarnings, describeListeners, routerLine } from '../../src/daemon/listener-lines.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { settingsOf } from '../config/support.js';

const LOGIN = 'ann:secret@:8080';
const [ALLOW, TRUST] = ['--allow-client=192.0.2.0/24', '--trust-client=192.0.2.0/24'];
const UPSTREAM = '--proxy=socks5://127.0.0.1:9050';

async function tableFor(flags: string[]) {
  const settings = await settingsOf(flags);
  return [new ListenerTable(listenersOf(settings)), settings];
}

test.each([
  [[], 'local access only'],
  [['--allow-unprotected'], 'local access only'],
  [[ALLOW], 'local and allowed clients only'],
  [['--allow-unprotected', TRUST], 'local and allowed clients only'],
  [[LOGIN, ALLOW], 'nobody is admitted'],
  [[LOGIN, TRUST], 'trusted clients only'],
])('with %j, the name server says: %s', async (flags, access) => {
  const [, ...others] = describeListeners(...(await tableFor([...flags, '--serve-dns=[::]'])));
  expect(others).toEqual([{ isProxy: false, name: 'name server', url: 'dns://[::]:53', access }]);
});

test.each([
  [['--serve-dns=192.0.2.10', ALLOW], 'In your router, enter 192.0.2.10 as the DNS server'],
  [['--serve-dns=192.0.2.10:5353', ALLOW], expect.stringContaining('routers and devices ask only port 53')],
  [['--serve-dns=192.0.2.10', LOGIN, ALLOW], undefined],
  [['--serve-dns=127.0.0.1', ALLOW], undefined],
])('the line for the router with %j', async (flags, line) => {
  expect(routerLine(...(await tableFor(flags)))).toEqual(line);
});

test.each([
  [['--serve-dns=:53', '--allow-unprotected'], '--serve-dns admits only this machine'],
  [['--transparent=:443'], '--transparent admits only this machine'],
  [['--forward=5432=db.example:5432', LOGIN, ALLOW], '--forward admits nobody'],
  [['--serve-dns=:53', '--transparent=127.0.0.1:443', ALLOW, UPSTREAM], '--transparent is only on loopback'],
])('%j is warned of', async (flags, text) => {
  expect(admissionWarnings(await settingsOf(flags))).toEqual([expect.stringContaining(text)]);
});

test.each([
  [[LOGIN]],
  [['--serve-dns=127.0.0.1', '--forward=5432=db.example:5432']],
  [['--serve-dns=:53', LOGIN, TRUST]],
  [['--serve-dns=:53', '--transparent=127.0.0.1:443', ALLOW]],
  [['--serve-dns=:53', '--transparent=:443', ALLOW, UPSTREAM]],
])('%j is fine', async (flags) => {
  expect(admissionWarnings(await settingsOf(flags))).toEqual([]);
});
