/** The addresses that a socket can be bound to. */
import { closeSync, openSync, readSync } from 'node:fs';
import { networkInterfaces, platform } from 'node:os';
import { addressFromBits, parseAddress, withoutZone } from '../net/address.js';
import { errorCode } from '../net/proxy-error.js';

/** The table of a router may have a million routes. */
const MAX_TABLE_BYTES = 256 * 1024;
/** IFA_F_TENTATIVE and IFA_F_DADFAILED: the kernel does not know yet, or doubts, that the address is ours alone. */
const UNUSABLE = 0x40 | 0x08;
const LINK_LOCAL = /^fe[89ab].:/;
/** Linux lists only 127.0.0.1, but all of 127/8 is ours. A machine asks these two without being told to. */
const OTHER_LOOPBACKS = [
  // resolv.conf may still name systemd-resolved's stub after that was turned off.
  '127.0.0.53',
  // Debian gives it to the host name.
  '127.0.1.1',
];

let buffer: Buffer | undefined;

function readTable(name: string): string | undefined {
  if (platform() !== 'linux') return undefined;
  let fd: number;
  try {
    fd = openSync(`/proc/self/net/${name}`, 'r');
  } catch (error) {
    if (['ENOENT', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
  try {
    buffer ??= Buffer.allocUnsafe(MAX_TABLE_BYTES);
    let length = 0;
    for (let count = -1; count !== 0; length += count)
      count = readSync(fd, buffer, length, buffer.length - length, null);
    return buffer.toString('latin1', 0, length);
  } finally {
    closeSync(fd);
  }
}

const withZone = (host: string, zone: string | number): string =>
  LINK_LOCAL.test(host) ? `${host}%${zone}` : host;

function listedByNode(): string[] {
  return Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries.map(({ address, scopeid = 0 }) =>
      withZone(parseAddress(withoutZone(address))?.text ?? address, platform() === 'win32' ? scopeid : name),
    ),
  );
}

function localRoutes(trie: string): string[] {
  return trie.match(/[\d.]+(?=\n(?: +\/.*\n)*? +\/32 host LOCAL)/g) ?? [];
}

function usableIpv6(table: string): string[] {
  return [...table.matchAll(/^(\w{32}) (?:\w+ ){3}(\w+) +(\S+)$/gm)].flatMap(
    ([, hex, flags = '', name = '']) =>
      parseInt(flags, 16) & UNUSABLE ? [] : withZone(addressFromBits(6, BigInt(`0x${hex}`)).text, name),
  );
}

/**
 * Node leaves out a device with no carrier, such as an idle docker0, so Linux's own tables are read too.
 * Throws if they cannot be read just now.
 */
export function machineAddresses(): string[] {
  const [trie = '', ipv6] = [readTable('fib_trie'), readTable('if_inet6')];
  const listed = listedByNode().filter((host) => ipv6 === undefined || !host.includes(':'));
  const loopbacks = platform() === 'linux' && listed.includes('127.0.0.1') ? OTHER_LOOPBACKS : [];
  return [...new Set([...listed, ...loopbacks, ...localRoutes(trie), ...usableIpv6(ipv6 ?? '')])];
}
