/** The ports that are open on this machine, as Linux lists them. Other systems list none. */
import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { type Address, readAddress } from '../net/address.js';
import type { Listener } from '../net/listener.js';

export interface OpenPort {
  readonly transport: Listener['transport'];
  /** That of the socket. An IPv6 socket may have an IPv4 address. */
  readonly family: 4 | 6;
  readonly address: Address;
  readonly port: number;
  readonly uid: number;
  readonly inode: number;
}

/** `sl local_address rem_address st tx_queue:rx_queue tr:tm->when retrnsmt uid timeout inode`, with no peer. */
const ROW = /^ *\d+: ([\dA-F]+):([\dA-F]+) 0+:0+ (?:\S+ +){4}(\d+) +\S+ +(\d+)/gm;

function readTable(transport: OpenPort['transport'], family: 4 | 6): OpenPort[] {
  let table: string;
  try {
    table = readFileSync(`/proc/self/net/${transport}${family === 6 ? '6' : ''}`, 'latin1');
  } catch {
    return [];
  }
  return [...table.matchAll(ROW)].map(([, hex = '', port = '', uid, inode]) => {
    const bytes = Buffer.from(hex, 'hex');
    const address = readAddress(endianness() === 'LE' ? bytes.swap32() : bytes, 0, family);
    return { transport, family, address, port: parseInt(port, 16), uid: Number(uid), inode: Number(inode) };
  });
}

export function openPorts(): OpenPort[] {
  return (['tcp', 'udp'] as const).flatMap((each) => [...readTable(each, 4), ...readTable(each, 6)]);
}
