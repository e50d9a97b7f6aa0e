/** Opens several listeners: a failure names its address, and no socket file is left behind. */
import { rmSync } from 'node:fs';
import { formatEndpoint } from '../net/listener.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { SystemError } from '../net/system-error.js';
import { type WantedListener, watchSocketFile } from './listen.js';

async function remedy(listener: WantedListener, error: unknown): Promise<string> {
  const { endpoint: target } = listener;
  if (!('port' in target)) return '';
  const code = errorCode(error);
  if (code === 'EADDRNOTAVAIL')
    return `; this machine has no such address, so write :${target.port} for all that it has`;
  if (listener.scheme !== 'http') {
    const { howToFreePort, howToGetPrivilege } = await import('./device-port-remedies.js');
    if (code === 'EACCES') return `; ${howToGetPrivilege()}`;
    return code === 'EADDRINUSE' ? `; ${howToFreePort(listener, target.host, target.port)}` : '';
  }
  if (code === 'EACCES') return '; a port below 1024 needs root, so pick a higher one, such as :8080';
  // Where a script reads the line, it keeps its released form.
  if (code !== 'EADDRINUSE' || !process.stderr.isTTY) return '';
  return `; pick another port, or find what has this one: lsof -i :${target.port}`;
}

/** Runs `step` for each listener in turn, and names the address in a failure. */
export async function forEachListener<T>(
  wanted: readonly WantedListener[],
  step: (listener: WantedListener) => Promise<T>,
): Promise<T[]> {
  const results = [];
  for (const listener of wanted) {
    const { endpoint: target } = listener;
    try {
      results.push(await step(listener));
    } catch (error) {
      const address = 'fd' in target ? 'the socket from systemd' : formatEndpoint(target, listener.scheme);
      throw new SystemError(
        `cannot listen on ${address}: ${describeError(error)}${await remedy(listener, error)}`,
      );
    }
  }
  return results;
}

/** Runs `listen`. The socket files that it makes are removed at exit, also if it fails half way. */
export async function openListeners(
  wanted: readonly WantedListener[],
  listen: () => Promise<unknown>,
): Promise<void> {
  const files = wanted.flatMap(({ endpoint: each }) =>
    'path' in each ? { ...each, isOld: watchSocketFile(each.path) } : [],
  );
  let hasFailed = false;
  try {
    await listen();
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
