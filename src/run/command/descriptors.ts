/** Tells the descriptors that we were started with from those that Node has opened. */
import { readdirSync, readlinkSync } from 'node:fs';
import { readProc } from '../proc.js';

const [O_WRONLY, O_NONBLOCK, O_CLOEXEC] = [0o1, 0o4000, 0o2000000];
/** At its start, Node sets close-on-exec on all descriptors below this, and from here on up to the first gap. */
const FIRST_HIGH_FD = 16;

export interface Descriptor {
  readonly fd: number;
  /** Node sets this on the low ones. The others reach a program by themselves. */
  readonly closesOnExec: boolean;
}

interface Entry {
  readonly fd: number;
  readonly target: string;
  readonly flags: number;
}

interface Pipe {
  readonly ends: readonly [Entry, Entry];
  readonly inode: number;
  readonly blocks: boolean;
}

function entryOf(fd: number): Entry[] {
  try {
    const flags = /^flags:\s*(\d+)/m.exec(readProc('self', `fdinfo/${fd}`) ?? '')?.[1] ?? '0';
    return [{ fd, target: readlinkSync(`/proc/self/fd/${fd}`), flags: parseInt(flags, 8) }];
  } catch {
    // It was the one through which the list was read.
    return [];
  }
}

function openDescriptors(): Entry[] {
  try {
    const numbers = readdirSync('/proc/self/fd').map(Number);
    return numbers.sort((a, b) => a - b).flatMap(entryOf);
  } catch {
    return [];
  }
}

/** Those of which we hold just the two ends, as pipe(2) gave them. */
function wholePipes(entries: readonly Entry[]): Pipe[] {
  const ends = entries.filter(({ target, flags }) => target.startsWith('pipe:') && flags & O_CLOEXEC);
  return ends.flatMap((reader) => {
    const [first, writer, third] = ends.filter(({ target }) => target === reader.target);
    if (first !== reader || !writer || third || reader.flags & O_WRONLY) return [];
    if ((reader.flags ^ writer.flags) !== O_WRONLY) return [];
    const inode = Number(/\d+/.exec(reader.target)?.[0]);
    return [{ ends: [reader, writer] as const, inode, blocks: !(reader.flags & O_NONBLOCK) }];
  });
}

/**
 * Each event loop opens an epoll and then a pipe that does not block. Just before the first of those pipes, libuv
 * makes one that blocks, as a lock. The job server of make can look the same, but its inode is further off.
 */
function pipesOfNode(entries: readonly Entry[]): Entry[] {
  const pipes = wholePipes(entries);
  const ofLoops = entries
    .filter(({ target }) => target === 'anon_inode:[eventpoll]')
    .flatMap(({ fd }) => pipes.find(({ ends, blocks }) => !blocks && ends[0].fd > fd) ?? []);
  const [first] = ofLoops;
  if (!first) return [];
  const distance = ({ inode }: Pipe): number => Math.abs(first.inode - inode);
  const lock = pipes
    .filter(({ ends, blocks }) => blocks && ends[1].fd < first.ends[0].fd)
    .sort((a, b) => distance(a) - distance(b))
    .slice(0, 1);
  return [...ofLoops, ...lock].flatMap(({ ends }) => ends);
}

/** Those from 3 up. It must be called before we open any file or stream. */
export function inheritedDescriptors(): Descriptor[] {
  const entries = openDescriptors().filter(({ fd }) => fd > 2);
  const ofNode = pipesOfNode(entries);
  // An inherited eventfd or epoll looks like one of Node's, so the command may lose it.
  const others = entries
    .filter((entry) => !ofNode.includes(entry))
    .filter(({ target, flags }) => !(target.startsWith('anon_inode:') && flags & O_CLOEXEC))
    .map(({ fd, flags }) => ({ fd, closesOnExec: (flags & O_CLOEXEC) !== 0 }));
  let gap = FIRST_HIGH_FD;
  for (const { fd } of others) if (fd === gap) gap++;
  // Past the gap, one that closes on exec was opened here, by code that NODE_OPTIONS has loaded.
  return others.filter(({ fd, closesOnExec }) => fd < gap || !closesOnExec);
}
