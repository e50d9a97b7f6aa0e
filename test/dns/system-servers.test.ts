import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listedServers, SystemServers } from '../../src/dns/system-servers.js';
import { file, folder } from '../support/servers.js';

test('resolv.conf is read whatever else it has', () => {
  const text =
    '\ufeffnameserver 192.0.2.1\r\n# nameserver 192.0.2.2\noptions odd:1\n  nameserver\t192.0.2.3#x\nnameserver x\nnameserver fe80::1%lo';
  expect(listedServers(text)).toEqual(['192.0.2.1', '192.0.2.3', 'fe80::1%lo']);
});

describe.runIf(process.platform === 'linux')('the servers of the system', () => {
  function machine(port = 53) {
    const root = folder();
    const system = new SystemServers([{ host: '127.0.0.1', port }], root);
    function after(addresses: string[], place = 'etc') {
      mkdirSync(join(root, place), { recursive: true });
      file('resolv.conf', addresses.map((each) => `nameserver ${each}\n`).join(''), join(root, place));
      return system.current();
    }
    return { system, after };
  }
  const ONLY_US = '/etc/resolv.conf names only this name server';

  test('follow the file, leave us out, and are the last good ones once it names no other', () => {
    const { system, after } = machine();
    expect(after(['127.0.0.2'])).toMatchObject({ servers: ['127.0.0.2'], leadsToUs: false });
    expect(system.current()).toBe(system.current());
    const servers = ['127.0.0.3'];
    expect(after(['127.0.0.1', ...servers])).toMatchObject({ servers, leadsToUs: true, problem: undefined });
    expect(after([])).toMatchObject({ servers, problem: '/etc/resolv.conf names no DNS server' });
    expect(after(['127.0.0.1'])).toMatchObject({ servers, problem: ONLY_US });
  });

  test("are then those that a worker is told, or better systemd-resolved's", () => {
    const { system, after } = machine();
    expect(after(['127.0.0.1'])).toMatchObject({ servers: [], problem: ONLY_US });
    system.remember(['127.0.0.2']);
    expect(system.current().servers).toEqual(['127.0.0.2']);
    expect(after(['127.0.0.1', '127.0.0.4'], 'run/systemd/resolve').servers).toEqual(['127.0.0.4']);
  });

  test('are this machine, if the file names none and we are on another port', () => {
    expect(machine(5353).after([])).toMatchObject({ servers: ['127.0.0.1'], leadsToUs: false });
  });
});
