/** Two ways to make the command end when we are killed. */
import { spawn, spawnSync } from 'node:child_process';
import { ignore } from '../../net/ignore.js';
import { findProgram } from '../find-program.js';

/** Words to put before the command, which leave it to the kernel. The setpriv of BusyBox lacks the option. */
export function parentDeathPrefix(): string[] | undefined {
  const setpriv = findProgram('setpriv');
  if (!setpriv) return undefined;
  const args = ['--pdeathsig=KILL', '--'];
  const { status } = spawnSync(setpriv, [...args, '/bin/sh', '-c', ':'], { env: {}, stdio: 'ignore' });
  return status === 0 ? [setpriv, ...args] : undefined;
}

/** A shell kills the process when its pipe from us closes. The function that this gives calls that off. */
export function startWatchdog(pid: number): () => void {
  // There Node puts its children into a job that ends with it.
  if (process.platform === 'win32') return ignore;
  const shell = spawn('/bin/sh', ['-c', `read -r line; kill -KILL ${pid}`], {
    env: {},
    stdio: ['pipe', 'ignore', 'ignore'],
    // Out of reach of Ctrl-C and Ctrl-Z.
    detached: true,
  }).on('error', ignore);
  return () => void shell.kill('SIGKILL');
}
