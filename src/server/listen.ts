import { once } from 'node:events';
import { lstatSync } from 'node:fs';
import { lstat, unlink } from 'node:fs/promises';
import { connect, type Server } from 'node:net';
import type { Endpoint } from '../net/own-ports.js';
import { errorCode } from '../net/proxy-error.js';

/** An address, a socket path, or a socket that is already listening. */
export type ListenTarget = Endpoint | { readonly fd: number };

const BACKLOG = 4096;
/** The least of all systems. The kernel would cut a longer path, and so bind to another. */
const MAX_SOCKET_PATH_BYTES = 103;

/** A socket file that nobody answers on, as a crash leaves it. */
async function isStale(path: string): Promise<boolean> {
  if (!(await lstat(path)).isSocket()) return false;
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return errorCode(error) === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}

/** Gives a test of whether the file at `path` is still the one that is there now. */
export function watchSocketFile(path: string): () => boolean {
  const identify = (): string | undefined => {
    try {
      const { ino, birthtimeMs } = lstatSync(path);
      return `${ino} ${birthtimeMs}`;
    } catch {
      return undefined;
    }
  };
  const original = identify();
  return () => original !== undefined && identify() === original;
}

export async function listen(server: Server, target: ListenTarget): Promise<Endpoint> {
  if ('path' in target && Buffer.byteLength(target.path) > MAX_SOCKET_PATH_BYTES) {
    throw new Error(`a socket path may have at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  }
  // A worker has an inherited socket as a descriptor of its own, and must not ask the main process for it.
  const open = (): Promise<unknown> =>
    once(server.listen({ ...target, backlog: BACKLOG, exclusive: 'fd' in target }), 'listening');
  try {
    await open();
  } catch (error) {
    if (!('path' in target) || errorCode(error) !== 'EADDRINUSE' || !(await isStale(target.path)))
      throw error;
    await unlink(target.path);
    await open();
  }
  const bound = server.address();
  return bound && typeof bound === 'object'
    ? { host: bound.address, port: bound.port }
    : { path: bound ?? '' };
}
