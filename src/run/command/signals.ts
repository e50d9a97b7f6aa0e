/** Makes the command get each signal once, as if it had been started in our place. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { onNumberedSignals } from '../../io/numbered-signals.js';
import { ignore } from '../../net/ignore.js';
import type { Child } from './child.js';
import { type Status, statusOf } from '../proc.js';

const { signals: NUMBERS } = constants;
const NAMED = (
  [
    ...['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'],
    ...['SIGABRT', 'SIGVTALRM', 'SIGWINCH', 'SIGIO', 'SIGPWR', 'SIGSTKFLT'],
  ] as NodeJS.Signals[]
).filter((name) => name in NUMBERS);
/** 34 to 64. The C library keeps the two before them. */
const REAL_TIME = process.platform === 'linux' ? Array.from({ length: 31 }, (_, index) => 34 + index) : [];
/** Prints the number of each signal that it gets, until its input ends. A signal interrupts `read` too. */
const WATCH_SCRIPT = [
  ...[...NAMED.map((name) => NUMBERS[name]), ...REAL_TIME].map((n) => `trap 'echo ${n}; again=1' ${n}`),
  'again=1; while [ "$again" ]; do again=; read -r line; done',
].join('; ');

/**
 * Ctrl-C goes to the whole process group, so the command has it already, and many programs take a second one for
 * "stop at once". A `kill` goes to us alone. Node does not say who sent a signal, so an idle shell in the group
 * shows which it was. The function that this gives ends the shell, and says which signals had reached it.
 */
function watchGroup(): () => Promise<number[]> {
  const shell = spawn('/bin/sh', ['-c', WATCH_SCRIPT], { env: {}, stdio: ['pipe', 'pipe', 'ignore'] });
  let numbers = '';
  shell.stdout?.on('data', (chunk: Buffer) => (numbers += chunk.toString()));
  const signals = once(shell, 'close').then(
    // A signal that comes before the traps are set ends the shell.
    () => (`${numbers}${shell.signalCode ? NUMBERS[shell.signalCode] : ''}`.match(/\d+/g) ?? []).map(Number),
    () => [],
  );
  return () => {
    shell.stdin?.destroy();
    // It may have been stopped with the group, and not continued with us.
    shell.kill('SIGCONT');
    return signals;
  };
}

/** We too must outlast the signals that we were started to ignore, as under nohup. */
export function outlast(ignored: readonly number[]): void {
  for (const name of [...NAMED, 'SIGTSTP'] as const)
    if (ignored.includes(NUMBERS[name])) process.on(name, ignore);
}

/** Starts the command and passes signals on to it. Once it has ended they are ignored, so that our last work is done. */
export function withSignals(start: () => Child): {
  command: Child;
  finish: () => Promise<unknown>;
} {
  if (process.platform === 'win32') {
    // The console gives Ctrl-C to every process on it, and there are no other signals.
    process.on('SIGINT', ignore);
    return { command: start(), finish: () => Promise.resolve() };
  }
  let endWatch: (() => Promise<number[]>) | undefined;
  const status = (): Status | undefined => (command.pid && endWatch ? statusOf(command.pid) : undefined);
  function send(signal: number): void {
    try {
      if (command.pid && endWatch) process.kill(command.pid, signal);
    } catch {
      // It has just ended, or has become another user.
    }
  }
  // Node may report signals in another order than they came, so a shell can name one that we see later.
  const wentToGroup = new Set<number>();
  let earlier = Promise.resolve();
  function passOn(signal: number): void {
    if (!endWatch) return;
    const watched = endWatch();
    endWatch = watchGroup();
    earlier = earlier.then(async () => {
      for (const seen of await watched) wentToGroup.add(seen);
      const hasIt = wentToGroup.delete(signal) && status()?.group === statusOf(process.pid)?.group;
      if (!hasIt) send(signal);
    });
  }
  for (const name of NAMED) process.on(name, () => passOn(NUMBERS[name]));
  onNumberedSignals(REAL_TIME, passOn);

  // An editor that reads Ctrl-Z as a key may stop only itself. The user's shell waits for us to stop.
  process.on('SIGCHLD', () => {
    if (status()?.stopped && statusOf(process.pid)?.foreground) process.kill(0, 'SIGTSTP');
  });
  process.on('SIGCONT', () => status()?.stopped && send(NUMBERS.SIGCONT));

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
