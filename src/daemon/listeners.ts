/** Where the process listens: the addresses in the settings, or sockets from systemd. */
import { fstatSync, readFileSync } from 'node:fs';
import type { Settings } from '../config/layers.js';
import type { ListenTarget, WantedListener } from '../io/listen.js';
import { type Listener, PROXY } from '../net/listener.js';
import { listenersOf } from '../config/listener-kinds.js';

const FIRST_ACTIVATED_FD = 3;

function unixSocketPath(fd: number): string | undefined {
  try {
    const row = new RegExp(`^(?:\\S+ +){6}${fstatSync(fd).ino} (.+)$`, 'm');
    return row.exec(readFileSync('/proc/net/unix', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** The listening sockets that systemd passed in (sd_listen_fds(3)). */
export function activatedSockets(): ListenTarget[] {
  const count = Number(process.env.LISTEN_PID) === process.pid ? Number(process.env.LISTEN_FDS) : 0;
  return Array.from({ length: count || 0 }, (_, i) => FIRST_ACTIVATED_FD + i).map((fd) => ({
    fd,
    boundPath: unixSocketPath(fd),
  }));
}

/** `[::]` takes IPv4 too, unless an IPv4 address of the same kind has the same port. */
function targetOf({ kind, endpoint }: Listener, all: readonly Listener[]): ListenTarget {
  if (!('port' in endpoint) || endpoint.host !== '::' || endpoint.port === 0) return endpoint;
  const sharesPort = all
    .filter((each) => each.kind === kind)
    .some(
      ({ endpoint: other }) => 'port' in other && other.port === endpoint.port && !other.host.includes(':'),
    );
  return sharesPort ? { ...endpoint, ipv6Only: true } : endpoint;
}

/** The listeners to open. Sockets from systemd stand in for the proxy's addresses. */
export function wantedListeners(settings: Settings): WantedListener[] {
  const activated = activatedSockets().map((endpoint) => ({ ...PROXY, endpoint }));
  const listeners = listenersOf(settings).filter(({ kind }) => activated.length === 0 || kind !== PROXY.kind);
  return [...activated, ...listeners.map((each) => ({ ...each, endpoint: targetOf(each, listeners) }))];
}
