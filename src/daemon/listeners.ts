/** Where the process listens: the addresses in the settings, or sockets from systemd. */
import { fstatSync, readFileSync, rmSync } from 'node:fs';
import { bracketed } from '../net/address.js';
import type { Endpoint } from '../net/this-machine.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { type ListenTarget, watchSocketFile } from '../io/listen.js';
import { SystemError } from '../net/system-error.js';

const FIRST_ACTIVATED_FD = 3;

export function formatEndpoint(endpoint: Endpoint): string {
  return 'path' in endpoint
    ? `http+unix://${endpoint.path}`
    : `http://${bracketed(endpoint.host)}:${endpoint.port}`;
}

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

/** `[::]` takes IPv4 too, unless an IPv4 address has the same port. */
export function targetsAt(endpoints: readonly Endpoint[]): ListenTarget[] {
  const ipv4Ports = endpoints.flatMap((each) =>
    'port' in each && !each.host.includes(':') ? each.port : [],
  );
  return endpoints.map((each) =>
    'port' in each && each.host === '::' && each.port > 0 && ipv4Ports.includes(each.port)
      ? { ...each, ipv6Only: true }
      : each,
  );
}

function remedy(target: ListenTarget, error: unknown): string {
  if (!('port' in target)) return '';
  const code = errorCode(error);
  if (code === 'EACCES') return '; a port below 1024 needs root, so pick a higher one, such as :8080';
  if (code === 'EADDRNOTAVAIL')
    return `; this machine has no such address, so write :${target.port} for all that it has`;
  // Where a script reads the line, it keeps its released form.
  if (code !== 'EADDRINUSE' || !process.stderr.isTTY) return '';
  return `; pick another port, or find what has this one: lsof -i :${target.port}`;
}

/** Runs `step` for each target in turn, and names the address in a failure. */
export async function forEachTarget<T>(
  targets: readonly ListenTarget[],
  step: (target: ListenTarget) => Promise<T>,
): Promise<T[]> {
  const results = [];
  for (const target of targets) {
    try {
      results.push(await step(target));
    } catch (error) {
      const address = 'fd' in target ? 'the socket from systemd' : formatEndpoint(target);
      throw new SystemError(`cannot listen on ${address}: ${describeError(error)}${remedy(target, error)}`);
    }
  }
  return results;
}

/** Runs `listen`. The socket files that it makes are removed at exit, also if it fails half way. */
export async function openListeners(
  targets: readonly ListenTarget[],
  listen: () => Promise<Endpoint[]>,
): Promise<Endpoint[]> {
  const files = targets.flatMap((each) =>
    'path' in each ? { ...each, isOld: watchSocketFile(each.path) } : [],
  );
  let hasFailed = false;
  try {
    return await listen();
  } catch (error) {
    hasFailed = true;
    // A worker's error arrives as text.
    throw new SystemError(describeError(error));
  } finally {
    const made = files.filter(({ isOld }) => !hasFailed || !isOld());
    const watched = made.map(({ path }) => ({ path, isStillOurs: watchSocketFile(path) }));
    process.on('exit', () => {
      for (const { path, isStillOurs } of watched) if (isStillOurs()) rmSync(path, { force: true });
    });
  }
}
