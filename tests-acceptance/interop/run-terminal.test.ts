// `leproxy run` under a shell with job control, on a terminal that `script` makes.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { file, folder } from '../../test/support/servers.js';
import { cleanEnv, command, PATIENTLY, start } from '../support/leproxy.js';
import { CURL } from '../support/run.js';

/** It names each signal that it gets. SIGUSR2 ends it, and shows that all before it have arrived. */
const LISTENER = `
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1']) process.on(name, () => console.log('got', name));
  process.on('SIGUSR2', () => process.exit(3));
  console.log('parent ' + process.ppid + ' ready');
  setTimeout(() => {}, 100_000);`;

async function terminal() {
  const env = { ...cleanEnv, TERM: 'dumb', HISTFILE: '/dev/null' };
  const child = spawn('script', ['-qc', 'PS1="prompt> " bash --norc --noediting -i', '/dev/null'], {
    env,
    cwd: folder(),
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const screen = {
    text: '',
    type: (keys: string) => child.stdin.write(keys),
    async shows(pattern: RegExp) {
      await expect.poll(() => screen.text, PATIENTLY).toMatch(pattern);
      return pattern.exec(screen.text);
    },
  };
  child.stdout.on('data', (chunk) => (screen.text += chunk));
  await screen.shows(/prompt> /);
  return screen;
}

const RUN = `${command.map((word) => `'${word}'`).join(' ')} run`;
const shellScript = (text: string) => `sh ${file('script.sh', text)}`;

test('the command has the terminal, and it stays blocking after a line of ours', async () => {
  const screen = await terminal();
  const script = `test -t 0 -a -t 1 -a -t 2 && ${CURL.join(' ')} http://b.test/; read -r word < /dev/tty
    echo "read $word" $(grep -h flags /proc/self/fdinfo/2)`;
  screen.type(`${RUN} --block=b.test -- ${shellScript(script)}\n`);
  await screen.shows(/failed to connect to b.test:80/);
  screen.type('this\n');
  const [, flags] = await screen.shows(/read this flags: (\d+)\r/);
  expect(parseInt(flags, 8) & 0o4000).toBe(0);
});

test('Ctrl-C reaches the command once', async () => {
  const screen = await terminal();
  screen.type(`${RUN} -- '${process.execPath}' ${file('listener.cjs', LISTENER)}; echo "exit $?"\n`);
  const [, pid] = await screen.shows(/parent (\d+) ready/);
  screen.type('\x03');
  await screen.shows(/got SIGINT/);
  process.kill(Number(pid), 'SIGUSR2');
  await screen.shows(/exit 3/);
  expect(screen.text.match(/got SIGINT/g)).toHaveLength(1);
});

test('Ctrl-C stops the loop of a script, as it would without us', async () => {
  const screen = await terminal();
  const loop = `for n in 1 2; do ${RUN} -- sh -c "echo round $n; exec sleep 100"; done`;
  screen.type(`bash ${file('loop.sh', loop)}\n`);
  await screen.shows(/round 1/);
  screen.type('\x03');
  await screen.shows(/round 1[^]*prompt> /);
  expect(screen.text).not.toMatch(/round 2/);
});

test.each([
  ['Ctrl-Z', '', '\x1a'],
  ['a command that stops itself', 'kill -STOP $$', ''],
])('%s gives the shell back, and fg goes on', async (_name, stop, keys) => {
  const screen = await terminal();
  screen.type(`${RUN} -- ${shellScript(`echo ready; ${stop}\nread -r word; echo "read $word"`)}\n`);
  await screen.shows(/ready/);
  screen.type(keys);
  await screen.shows(/Stopped[^]*prompt> /);
  screen.type('fg\nthis\n');
  await screen.shows(/read this/);
});

test('a signal to us alone is passed on, and one to the group is not repeated', async () => {
  const running = start(['run', '--', process.execPath, '-e', LISTENER], { prefix: ['setsid'] });
  const { pid } = running.child;
  await running.output(/ready/);
  const signals = ['SIGINT', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGTERM'];
  for (const signal of signals) {
    process.kill(pid, signal);
    await running.output(new RegExp(signal));
  }
  process.kill(-pid, 'SIGINT');
  await running.output(/SIGINT/, 2);
  process.kill(pid, 'SIGUSR2');
  expect(await running.exit).toBe(3);
  expect([running.stdout.match(/SIG\w+/g), running.stderr]).toEqual([[...signals, 'SIGINT'], '']);
});

const statusOf = (pid: string) => readFileSync(`/proc/${pid}/status`, 'latin1');

/** A listener in a group of its own, once the shell that watches the group has set its last trap. */
async function watchedListener() {
  const running = start(['run', '--', process.execPath, '-e', LISTENER], { prefix: ['setsid'] });
  const { pid } = running.child;
  await running.output(/ready/);
  process.kill(pid, 'SIGUSR1');
  await running.output(/SIGUSR1/);
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').trim().split(' ');
  const shell = children.find((child) => statusOf(child).startsWith('Name:\tsh\n'));
  const caught = () => parseInt(/SigCgt:.*(\w{4})/.exec(statusOf(shell))[1], 16);
  await expect.poll(() => caught() & (1 << (constants.signals.SIGALRM - 1)), PATIENTLY).not.toBe(0);
  return { running, pid, children };
}

test.each([
  ['SIGTERM', 'SIGINT'],
  ['SIGINT', 'SIGTERM'],
  ['SIGINT SIGTERM', 'SIGHUP'],
])('%s to the group and %s to us alone are told apart when we see them together', async (toGroup, toUs) => {
  const { running, pid } = await watchedListener();
  process.kill(pid, 'SIGSTOP');
  for (const signal of toGroup.split(' ')) {
    process.kill(-pid, signal);
    await running.output(new RegExp(signal));
  }
  process.kill(pid, toUs);
  process.kill(pid, 'SIGCONT');
  await running.output(new RegExp(toUs));
  process.kill(pid, 'SIGUSR2');
  expect(await running.exit).toBe(3);
  expect(running.stdout.match(/SIG\w+/g)).toEqual(['SIGUSR1', ...toGroup.split(' '), toUs]);
});

test('signals are passed on after the group was stopped and we alone were continued', async () => {
  const { running, pid, children } = await watchedListener();
  process.kill(-pid, 'SIGSTOP');
  for (const child of children) await expect.poll(() => statusOf(child), PATIENTLY).toMatch(/State:\tT/);
  process.kill(pid, 'SIGCONT');
  process.kill(pid, 'SIGUSR2');
  expect(await running.exit).toBe(3);
});
