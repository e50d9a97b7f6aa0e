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
const CONNECTED_ROW = /^ *\d+: [\dA-F]+:([\dA-F]+) ([\dA-F]+):([\dA-F]+) /gm;
const SENDING_ROW = /^ *\d+: (?:\S+ ){3}([\dA-F]+):(?:\S+ +){5}(\d+)/gm;

function rowsOf(transport: OpenPort['transport'], family: 4 | 6, row: RegExp): RegExpMatchArray[] {
  try {
    return [...readFileSync(`/proc/self/net/${transport}${family === 6 ? '6' : ''}`, 'latin1').matchAll(row)];
  } catch {
    return [];
  }
}

function addressIn(hex: string, family: 4 | 6): Address {
  const bytes = Buffer.from(hex, 'hex');
  return readAddress(endianness() === 'LE' ? bytes.swap32() : bytes, 0, family);
}

function readTable(transport: OpenPort['transport'], family: 4 | 6): OpenPort[] {
  return rowsOf(transport, family, ROW).map(([, hex = '', port = '', uid, inode]) => {
    const address = addressIn(hex, family);
    return { transport, family, address, port: parseInt(port, 16), uid: Number(uid), inode: Number(inode) };
  });
}

export function openPorts(): OpenPort[] {
  return (['tcp', 'udp'] as const).flatMap((each) => [...readTable(each, 4), ...readTable(each, 6)]);
}

/** How many bytes each TCP socket has sent or has yet to send, that its peer has not acknowledged. */
export function sendQueuesByInode(): Map<number, number> {
  const rows = [...rowsOf('tcp', 4, SENDING_ROW), ...rowsOf('tcp', 6, SENDING_ROW)];
  return new Map(rows.map(([, bytes = '', inode]) => [Number(inode), parseInt(bytes, 16)]));
}

/** The IPv4 address to which a UDP socket of this machine is connected, from one port to another. */
export function connectedTo(fromPort: number, toPort: number): Address | undefined {
  const [, , hex] =
    rowsOf('udp', 4, CONNECTED_ROW).find(
      ([, from = '', , to = '']) => parseInt(from, 16) === fromPort && parseInt(to, 16) === toPort,
    ) ?? [];
  return hex === undefined ? undefined : addressIn(hex, 4);
}
