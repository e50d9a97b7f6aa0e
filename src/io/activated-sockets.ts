/** The sockets that systemd passed in (sd_listen_fds(3)). Node cannot tell their addresses, so Linux is asked. */
import { fstatSync, readFileSync } from 'node:fs';
import { type OpenPort, openPorts } from './socket-table.js';

export interface ActivatedSocket {
  readonly fd: number;
  readonly boundPath?: string | undefined;
  readonly bound?: OpenPort | undefined;
}

const FIRST_FD = 3;

function describe(fd: number, ports: readonly OpenPort[]): ActivatedSocket {
  try {
    const { ino } = fstatSync(fd);
    const bound = ports.find(({ inode }) => inode === ino);
    if (bound) return { fd, bound };
    const row = new RegExp(`^(?:\\S+ +){6}${ino} (.+)$`, 'm');
    return { fd, boundPath: row.exec(readFileSync('/proc/self/net/unix', 'utf8'))?.[1] };
  } catch {
    return { fd };
  }
}

export function countActivatedSockets(): number {
  return (Number(process.env.LISTEN_PID) === process.pid && Number(process.env.LISTEN_FDS)) || 0;
}

export function activatedSockets(): ActivatedSocket[] {
  const length = countActivatedSockets();
  const ports = length > 0 ? openPorts() : [];
  return Array.from({ length }, (_, i) => describe(FIRST_FD + i, ports));
}
