import { once } from 'node:events';
import { lstatSync } from 'node:fs';
import { lstat, rm } from 'node:fs/promises';
import { connect, type Server } from 'node:net';
import { platform } from 'node:os';
import type { Endpoint, Listener } from '../net/listener.js';
import { errorCode } from '../net/proxy-error.js';
import type { ActivatedSocket } from './activated-sockets.js';
import { outsideCluster } from './node-internals.js';

/** An address, a socket path, or a socket that is already listening. */
export type ListenTarget =
  | Endpoint
  | { readonly host: string; readonly port: number; readonly ipv6Only: boolean }
  | (ActivatedSocket & { readonly ipv6Only?: boolean })
  /** Opened by another process, which has sent it here. */
  | { readonly host: string; readonly port: number; readonly received: Server };

/** A listener that is not open yet. */
export type WantedListener = Listener<ListenTarget>;

const BACKLOG = 4096;
/** A longer path would be cut, and so become another. */
const MAX_SOCKET_PATH_BYTES = platform() === 'linux' ? 107 : 103;

/** A socket file that nobody answers on, as a crash leaves it. */
async function isStale(path: string): Promise<boolean> {
  if (!(await lstat(path).catch(() => undefined))?.isSocket()) return false;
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

/** Clears a path of a stale socket. Anything else stays, and makes listening fail. */
export async function prepareSocketPath(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES)
    throw new Error(`a socket path may have at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  if (await isStale(path)) await rm(path, { force: true });
}

export async function listen(server: Server, target: ListenTarget): Promise<Endpoint> {
  if ('path' in target) await prepareSocketPath(target.path);
  if ('received' in target) server.listen(target.received, BACKLOG);
  else if ('fd' in target) outsideCluster(() => server.listen({ fd: target.fd }, BACKLOG));
  else server.listen({ ...target, backlog: BACKLOG });
  await once(server, 'listening');
  const bound = server.address();
  if (bound && typeof bound === 'object') return { host: bound.address, port: bound.port };
  return 'fd' in target ? { path: target.boundPath ?? '' } : target;
}
