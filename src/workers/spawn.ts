/** Starts worker processes, with access to the listening sockets. */
import type { ChildProcess } from 'node:child_process';
import cluster from 'node:cluster';
import type { WantedListener } from '../io/listen.js';
import { prepareListeners } from '../io/prepare-listeners.js';
import { ignore } from '../net/ignore.js';

const ROLE = { LEPROXY_ROLE: 'worker' };
/** A child that shared our output would switch it to blocking writes. */
const STDIO = ['ignore', 'ignore', 'pipe', 'ipc'] as const;

export interface Spawner {
  /** What a worker is to listen on. Ask at the last moment: a port that was chosen for 0 is not held for it. */
  readonly listeners: () => Promise<readonly WantedListener[]>;
  /** It passes no arguments, which may hold a password. */
  spawn(): ChildProcess;
}

export function createSpawner(wanted: readonly WantedListener[]): Spawner {
  // Workers inherit the sockets from systemd. Cluster would close one when its last worker dies, and it cannot be had again.
  const activated = wanted.flatMap(({ endpoint }) => ('fd' in endpoint ? endpoint.fd : []));
  const inherited = wanted.map((listener) => {
    const { endpoint } = listener;
    if (!('fd' in endpoint)) return listener;
    return { ...listener, endpoint: { ...endpoint, fd: STDIO.length + activated.indexOf(endpoint.fd) } };
  });
  cluster.schedulingPolicy = cluster.SCHED_NONE;
  cluster.setupPrimary({ args: [], serialization: 'advanced', stdio: [...STDIO, ...activated] });
  let prepared: Promise<WantedListener[]> | undefined;
  return {
    listeners: () => (prepared ??= prepareListeners(inherited)),
    spawn: () => cluster.fork(ROLE).on('error', ignore).process,
  };
}

/** When it hears that the last worker has left, cluster removes whatever is at the socket's path. */
export function hideExitFromCluster(child: ChildProcess): void {
  child.removeAllListeners('exit').removeAllListeners('disconnect');
}
