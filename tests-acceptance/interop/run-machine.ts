// A mount namespace with its own /etc and /run, which stands for the machine. Only root can make one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { tool } from '../support/leproxy.js';
import { runAs } from './run-users.js';

export const IS_ROOT = process.getuid() === 0;

/** Its mounts are shared, as under systemd, but with no namespace outside. */
const SETUP = `mount -t tmpfs -o mode=755 etc /run
  cp -a /etc/passwd /etc/group /etc/ld.so.cache /etc/alternatives /etc/protocols /etc/ssl /run
  mount -n --move /run /etc
  mount -t tmpfs -o mode=755 run /run
  echo 'nameserver 127.0.0.9' >/etc/resolv.conf
  echo '127.0.0.1 localhost' >/etc/hosts
  echo 'hosts: files' >/etc/nsswitch.conf
  mount --make-rshared /
  echo; read -r end`;

/** Node code that listens on each path that it is given, for anyone. */
export const LISTEN = `process.umask(0);
  Promise.all(process.argv.slice(1).map((path) => events.once(net.createServer((socket) => socket.end()).listen(path), 'listening')))
    .then(() => console.log('ready'))`;

/** A command that prints `open` or `closed` for each path. */
export const probe = (...paths: string[]) => [
  process.execPath,
  '-e',
  `(async () => { for (const path of process.argv.slice(1))
    console.log(await events.once(net.connect(path).resume(), 'connect').then(() => 'open', () => 'closed')) })()`,
  ...paths,
];

/** Starts a program that lasts as long as the test, and waits for its first output. */
export async function background([program, ...args]: string[], options = {}) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'], ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return child;
}

export async function machine(id: number, script = '') {
  const { pid } = await background(['unshare', '--mount', '--uts', 'sh', '-ec', SETUP]);
  const start = runAs(id);
  const enter = ['nsenter', `--target=${pid}`, '--mount', '--uts', 'env', `--chdir=${start.home}`];
  const sh = (text: string) => tool(enter[0], [...enter.slice(1), 'sh', '-ec', text]);
  await sh(script);
  return {
    sh,
    enter,
    home: start.home,
    listen: (...paths: string[]) => background([...enter, process.execPath, '-e', LISTEN, ...paths]),
    run: (flags: string[], words: string[], options = {}) =>
      start(flags, words, { prefix: enter, ...options }),
  };
}
