import { expect, test } from 'vitest';
import { loadConfig } from '../../src/daemon/load-config.js';
import { loopbackPorts, servedPorts } from '../../src/run/network/served-ports.js';
import { fromConfig } from '../config/support.js';
import { file } from '../support/servers.js';

const portsOf = async (toml, flags, limit = 1000) =>
  servedPorts(await loadConfig(await fromConfig(toml, ...flags), 'start'), limit);

test('every port that allows or routes is served, and none that only blocks', async () => {
  const { ports: usual } = await portsOf('', []);
  const toml = `[profiles.p]\nallow = ["a.test:4001"]\n[[routes]]\nmatch = ["*:4002"]\nvia = "direct"`;
  const { ports } = await portsOf(toml, [
    ...[
      '--allow=[2001:db8::1]:4003',
      '--allow=10.0.0.0/8:4004-4005',
      '--allow=2001:db8::4999',
      '--block=:4998',
    ],
    `--allow-only=${file('hosts', '*.b.test:4006\nhttps://c.test:4007/\n')}`,
    `--allow-list=${file('list', 'd.test:4008\n')}`,
  ]);
  expect(ports.filter((port) => !usual.includes(port)).sort()).toEqual([
    4001, 4002, 4003, 4004, 4005, 4006, 4007, 4008,
  ]);
});

test('a wide range cannot crowd out a single port', async () => {
  const { ports, isWhole } = await portsOf('', ['--allow=a.test:1-65535', '--allow=b.test:60000'], 100);
  expect([ports.length, ports.includes(60_000), ports.includes(443), isWhole]).toEqual([
    100,
    true,
    true,
    false,
  ]);
});

test("only localhost with a port appears on the command's loopback", () => {
  const allow = ['localhost', 'LOCALHOST.:1-2', 'localhost:2', '127.0.0.1:3', 'a.localhost:4', 'localhost:*'];
  expect(loopbackPorts(allow)).toEqual([1, 2]);
});
