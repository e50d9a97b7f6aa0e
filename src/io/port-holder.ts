/** Which program has a port, as far as Linux tells. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { overlaps, parseSystemAddress } from '../net/address.js';
import { attempt } from '../net/attempt.js';
import type { Listener } from '../net/listener.js';
import { openPorts } from './socket-table.js';

export interface PortHolder {
  readonly address: string;
  /** Only root is told of another user's process. */
  readonly pid: number | undefined;
  readonly program: string | undefined;
  readonly user: string | undefined;
}

function processWith(inode: number): number | undefined {
  const hasSocket = (pid: number): boolean | undefined =>
    attempt(() => readdirSync(`/proc/${pid}/fd`))?.some(
      (fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === `socket:[${inode}]`,
    );
  // From the last, as systemd keeps the sockets that it has passed on.
  return attempt(() => readdirSync('/proc'))
    ?.map(Number)
    .filter(Number.isInteger)
    .sort((a, b) => b - a)
    .find(hasSocket);
}

/** A process chooses its own name, so only plain characters are taken. */
function programOf(pid: number): string | undefined {
  return attempt(() => /^[\w.-]+/.exec(readFileSync(`/proc/${pid}/comm`, 'latin1'))?.[0]);
}

function userName(uid: number): string | undefined {
  const row = new RegExp(`^([\\w.-]+):[^:]*:${uid}:`, 'm');
  return attempt(() => row.exec(readFileSync('/etc/passwd', 'latin1'))?.[1]);
}

/** What stands in the way of listening at this address. */
export function holderOf(
  host: string,
  port: number,
  transport: Listener['transport'],
): PortHolder | undefined {
  const wanted = parseSystemAddress(host);
  const open = openPorts().find(
    (each) => each.port === port && each.transport === transport && wanted && overlaps(each.address, wanted),
  );
  if (!open) return undefined;
  const pid = processWith(open.inode);
  const program = pid === undefined ? undefined : programOf(pid);
  return { address: open.address.text, pid, program, user: userName(open.uid) };
}
