/** Makes the command get each signal once, as if it had been started in our place. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { ignore } from '../net/ignore.js';

const PASSED_ON = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const;
/** Names each signal that it gets, until its input ends. A signal interrupts `read` too. */
const WATCH_SCRIPT = [
  ...PASSED_ON.map((name) => `trap 'echo ${name}; again=1' ${name.slice(3)}`),
  'again=1; while [ "$again" ]; do again=; read -r line; done',
].join('; ');

/** Gives nothing where there is no /proc, or once the process is gone. */
function statusOf(
  pid: number | undefined,
): { stopped: boolean; group: string; foreground: boolean } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const [state, , group = '', , , terminalGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return { stopped: state === 'T', group, foreground: group === terminalGroup };
  } catch {
    return undefined;
  }
}

/**
 * Ctrl-C goes to the whole process group, so the command has it already, and many programs take a second one for
 * "stop at once". A `kill` goes to us alone. Node does not say who sent a signal, so an idle shell in the group
 * shows which it was. The function that this gives ends the shell, and says which signals had reached it.
 */
function watchGroup(): () => Promise<string[]> {
  const shell = spawn('/bin/sh', ['-c', WATCH_SCRIPT], { env: {}, stdio: ['pipe', 'pipe', 'ignore'] });
  let names = '';
  shell.stdout?.on('data', (chunk: Buffer) => (names += chunk.toString()));
  const signals = once(shell, 'close').then(
    // A signal that comes before the traps are set ends the shell.
    () => `${names}${shell.signalCode ?? ''}`.match(/SIG\w+/g) ?? [],
    () => [],
  );
  return () => {
    shell.stdin?.destroy();
    // It may have been stopped with the group, and not continued with us.
    shell.kill('SIGCONT');
    return signals;
  };
}

/** Starts the command and passes signals on to it. Once it has ended they are ignored, so that our last work is done. */
export function withSignals(start: () => ChildProcess): {
  command: ChildProcess;
  finish: () => Promise<unknown>;
} {
  if (process.platform === 'win32') {
    // The console gives Ctrl-C to every process on it, and there are no other signals.
    process.on('SIGINT', ignore);
    return { command: start(), finish: () => Promise.resolve() };
  }
  let endWatch: (() => Promise<string[]>) | undefined;
  // Node may report signals in another order than they came, so a shell can name one that we see later.
  const wentToGroup = new Set<string>();
  let earlier = Promise.resolve();
  function passOn(signal: NodeJS.Signals): void {
    if (!endWatch) return;
    const watched = endWatch();
    endWatch = watchGroup();
    earlier = earlier.then(async () => {
      for (const name of await watched) wentToGroup.add(name);
      const hasIt =
        wentToGroup.delete(signal) && statusOf(command.pid)?.group === statusOf(process.pid)?.group;
      if (!hasIt) command.kill(signal);
    });
  }
  for (const signal of PASSED_ON) process.on(signal, () => passOn(signal));

  // An editor that reads Ctrl-Z as a key may stop only itself. The user's shell waits for us to stop.
  process.on('SIGCHLD', () => {
    if (statusOf(command.pid)?.stopped && statusOf(process.pid)?.foreground) process.kill(0, 'SIGTSTP');
  });
  process.on('SIGCONT', () => statusOf(command.pid)?.stopped && command.kill('SIGCONT'));

  const command = start();
  endWatch = watchGroup();
  return {
    command,
    finish() {
      const ended = endWatch?.();
      endWatch = undefined;
      return Promise.resolve(ended);
    },
  };
}

/** After Ctrl-C, a shell stops a script or a loop only if its child died of the signal. */
export function endAsInterrupted(): void {
  if (!statusOf(process.pid)?.foreground) return;
  process.removeAllListeners('SIGINT');
  process.kill(process.pid, 'SIGINT');
}
