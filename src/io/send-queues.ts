/** What the kernel still has to send on our TCP sockets, as Linux lists it. On other systems it is always 0. */
import { fstatSync, readdirSync } from 'node:fs';
import { attempt } from '../net/attempt.js';
import { sendQueuesByInode } from './socket-table.js';

/** One moment's figures. They are read at the first need, as that takes some milliseconds. */
export class SendQueues {
  private byInode: ReadonlyMap<number, number> | undefined;

  /**
   * The bytes that the peer has not acknowledged. A FIN counts as one.
   * @param fd None for a stream that shares a socket, as in SSH. The longest queue of this process stands in.
   */
  of(fd: number | undefined): number {
    if (fd === undefined) {
      const all = attempt(() => readdirSync('/proc/self/fd')) ?? [];
      return all.reduce((most, name) => Math.max(most, this.of(Number(name))), 0);
    }
    return this.listed(fd) ?? 0;
  }

  /** A reset takes a socket off the list at once, with all that it had left to send. */
  lacks(fd: number | undefined): boolean {
    return fd !== undefined && this.listed(fd) === undefined;
  }

  private listed(fd: number): number | undefined {
    this.byInode ??= sendQueuesByInode();
    return this.byInode.get(attempt(() => fstatSync(fd).ino) ?? -1);
  }
}
