/** `--hide-sockets`: an empty file lies on each Unix socket of the machine. */
import { type BigIntStats, statSync, writeFileSync } from 'node:fs';
import { describeError } from '../../net/proxy-error.js';
import { SystemError } from '../../net/system-error.js';
import { printable } from '../../net/text.js';
import { UsageError } from '../../net/usage-error.js';
import { toText } from '../bytes.js';
import { findProgram } from '../find-program.js';
import { findSockets } from './find-sockets.js';
import type { MountNamespace } from './mount-namespace.js';
import { statusOf } from './paths.js';

/** A service may make its socket anew just while we cover it. */
const TRIES = 3;
/** With the first root could unmount, and with the second make a helper of ours do it. */
const UNDOING = '-sys_admin,-sys_ptrace';

/** The same for all paths of one socket. */
const identity = (status: BigIntStats | undefined): string => `${status?.dev}:${status?.ino}`;

function keptSocket(path: string): string {
  try {
    const status = statSync(path, { bigint: true });
    if (!status.isSocket()) throw new Error('it is not a socket');
    return identity(status);
  } catch (error) {
    throw new UsageError(`--keep-socket ${printable(path)}: ${describeError(error)}`);
  }
}

async function cover(namespace: MountNamespace, sockets: readonly string[]): Promise<void> {
  let open = sockets;
  for (let tries = 1; open.length > 0; tries++) {
    const complaint = await namespace.mount((folder) => {
      writeFileSync(`${folder}/hidden`, '');
      return open.map((target) => ({ source: 'hidden', target, options: 'bind' }));
    });
    open = open.filter((path) => namespace.statusOf(path)?.isSocket());
    if (open[0] !== undefined && tries === TRIES)
      throw new Error(`${printable(toText(open[0]))} stays open (${complaint})`);
  }
}

/** @returns The words to put before the command, so that it cannot undo this. */
export async function hideSockets(namespace: MountNamespace, keep: readonly string[]): Promise<string[]> {
  const kept = new Set(keep.map(keptSocket));
  try {
    const sockets = findSockets().filter((path) => !kept.has(identity(statusOf(path))));
    await cover(namespace, sockets);
  } catch (error) {
    throw new SystemError(`cannot hide the machine's sockets: ${describeError(error)}`);
  }
  // An ordinary user has no capabilities here, and in a namespace of their own the kernel locks our mounts.
  if (process.geteuid?.() !== 0) return [];
  return [findProgram('setpriv') ?? 'setpriv', `--bounding-set=${UNDOING}`, `--inh-caps=${UNDOING}`, '--'];
}
