/** Starts worker processes, with access to the listening sockets. */
import { type ChildProcess, fork, type ForkOptions } from 'node:child_process';
import cluster from 'node:cluster';
import { createServer, type Server } from 'node:net';
import { ignore } from '../net/ignore.js';
import { listen, prepareSocketPath, type WantedListener } from '../io/listen.js';
import { forEachListener } from '../io/open-listeners.js';

const ROLE = { LEPROXY_ROLE: 'worker' };
/** A child that shared our output would switch it to blocking writes. */
const STDIO = ['ignore', 'ignore', 'pipe', 'ipc'] as const;

export interface Spawner {
  /** What a worker is to listen on. Ask at the last moment: a port that was chosen for 0 is not held for it. */
  readonly listeners: () => Promise<readonly WantedListener[]>;
  /** It passes no arguments, which may hold a password. */
  spawn(): ChildProcess;
}

/** Clears stale socket files. A port of 0 is chosen once, so that a worker started later finds the same one. */
async function prepare(wanted: readonly WantedListener[]): Promise<WantedListener[]> {
  const probes: Server[] = [];
  try {
    return await forEachListener(wanted, async (listener) => {
      const { endpoint: target } = listener;
      if ('path' in target) await prepareSocketPath(target.path);
      if (!('port' in target) || target.port !== 0) return listener;
      const probe = createServer((early) => early.destroy());
      probes.push(probe);
      return { ...listener, endpoint: await listen(probe, target) };
    });
  } finally {
    await Promise.all(probes.map((probe) => new Promise((resolve) => probe.close(resolve))));
  }
}

/** The listeners are all on sockets from systemd, or all on addresses. */
export function createSpawner(wanted: readonly WantedListener[]): Spawner {
  const activated = wanted.flatMap(({ endpoint }) => ('fd' in endpoint ? endpoint.fd : []));
  if (activated.length > 0) {
    if (activated.length < wanted.length)
      throw new Error('workers cannot serve sockets from systemd beside other addresses');
    // Cluster would close a socket from systemd when its last worker dies, and it cannot be had again.
    const options: ForkOptions = {
      env: { ...process.env, ...ROLE },
      serialization: 'advanced',
      stdio: [...STDIO, ...activated],
    };
    const inherited = wanted.map((each, index) => ({
      ...each,
      endpoint: { ...each.endpoint, fd: STDIO.length + index },
    }));
    return {
      listeners: () => Promise.resolve(inherited),
      spawn: () => fork(process.argv[1] ?? '', [], options),
    };
  }
  cluster.schedulingPolicy = cluster.SCHED_NONE;
  cluster.setupPrimary({ args: [], serialization: 'advanced', stdio: [...STDIO] });
  let prepared: Promise<WantedListener[]> | undefined;
  return {
    listeners: () => (prepared ??= prepare(wanted)),
    spawn: () => cluster.fork(ROLE).on('error', ignore).process,
  };
}

/** When it hears that the last worker has left, cluster removes whatever is at the socket's path. */
export function hideExitFromCluster(child: ChildProcess): void {
  child.removeAllListeners('exit').removeAllListeners('disconnect');
}
