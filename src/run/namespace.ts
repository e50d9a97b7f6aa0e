/**
 * A user and network namespace whose only way out is one listening socket.
 *
 * A socket stays in the namespace in which it was made. So a short-lived helper listens in there and hands the socket
 * out, and the proxy accepts on it with no relay in between.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo, Server } from 'node:net';
import { SystemError } from '../net/system-error.js';
import { ignore } from '../net/ignore.js';
import { describeError } from '../net/proxy-error.js';
import type { ListenTarget } from '../io/listen.js';
import { findProgram } from './find-program.js';
import helperScript from './listen-inside.ts?embed';

export interface Namespace {
  /** Listens on the namespace's own loopback. */
  readonly listener: ListenTarget;
  /** The words to put before a command to run it in there. Each program replaces itself with the next. */
  readonly prefix: readonly string[];
}

const SETUP_TIMEOUT_MS = 30_000;
const MAX_COMPLAINT_LENGTH = 500;

/** Says that the namespace is there, waits for its ids to be mapped, and becomes the helper. */
const SETUP_SCRIPT = 'echo; read -r mapped; "$1" link set lo up; shift; exec "$@"';

/** Kernel settings that forbid user namespaces, each with the value that does and one that does not. */
const SWITCHES = [
  {
    name: 'kernel.apparmor_restrict_unprivileged_userns',
    forbids: '1',
    allows: '0',
    by: "Ubuntu's AppArmor rule",
  },
  { name: 'kernel.unprivileged_userns_clone', forbids: '0', allows: '1', by: 'The kernel' },
  { name: 'user.max_user_namespaces', forbids: '0', allows: '10000', by: 'The kernel' },
];

function adviceOnNamespaces(): string {
  const found = SWITCHES.find(({ name, forbids }) => {
    const path = `/proc/sys/${name.replace('.', '/')}`;
    return existsSync(path) && readFileSync(path, 'utf8').trim() === forbids;
  });
  return found
    ? `${found.by} forbids user namespaces here; allow them with: sudo sysctl ${found.name}=${found.allows}`
    : 'It takes user namespaces, which a container must be started with (in Docker: --security-opt seccomp=unconfined)';
}

function cannotIsolate(cause: string, advice: string): SystemError {
  return new SystemError(
    `cannot isolate the command: ${cause}. ${advice}. Or add --no-isolation, which only sets the proxy variables`,
  );
}

function utility(name: string): string {
  const path = findProgram(name);
  if (!path) throw cannotIsolate(`${name} is not on the PATH`, 'Install util-linux 2.35 or later');
  return path;
}

/** Root keeps every id, or it would lose the files of other users. Anyone else may map only their own. */
function mapIds(pid: number, file: 'uid_map' | 'gid_map', own: number): void {
  const everyId = readFileSync(`/proc/self/${file}`, 'utf8').replace(/^ *(\d+) +\d+/gm, '$1 $1');
  try {
    writeFileSync(`/proc/${pid}/${file}`, everyId);
  } catch {
    if (file === 'gid_map') writeFileSync(`/proc/${pid}/setgroups`, 'deny');
    writeFileSync(`/proc/${pid}/${file}`, `${own} ${own} 1`);
  }
}

/** Node starts a small script in half the time that it needs for our whole file. The standalone executable takes none. */
async function helperCommand(): Promise<string[]> {
  // Node 20 has this module only from 20.12 on.
  const sea = await import('node:sea').catch(ignore);
  const args = sea?.isSea() === false ? ['--eval', helperScript] : [process.argv[1] ?? ''];
  return [process.execPath, ...args];
}

function startHelper(command: readonly string[]): ChildProcess {
  const unshare = utility('unshare');
  const ip = findProgram('ip', ['/usr/sbin', '/sbin']);
  if (!ip) throw cannotIsolate('the program ip is missing', 'Install iproute2');
  // Node's own variables would only slow its start, or load someone's code into it.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_')));
  return spawn(
    unshare,
    ['--user', '--net', '--keep-caps', '/bin/sh', '-ec', SETUP_SCRIPT, 'sh', ip, ...command],
    {
      env: { ...env, LEPROXY_ROLE: 'listen' },
      stdio: ['pipe', 'pipe', 'pipe', 'ipc'],
      timeout: SETUP_TIMEOUT_MS,
      killSignal: 'SIGKILL',
    },
  );
}

/**
 * Makes the namespace. The helper then takes as long to start as Node does, so the result comes in a promise of its
 * own, and the caller can load its settings meanwhile.
 */
export async function createNamespace(): Promise<{ ready: Promise<Namespace> }> {
  if (process.platform !== 'linux')
    throw cannotIsolate('only Linux has network namespaces', 'Run it in a Linux machine or container');
  const [nsenter, setpriv] = [utility('nsenter'), utility('setpriv')];
  const helper = startHelper(await helperCommand());
  const { pid = 0, stdin, stdout, stderr } = helper;
  process.on('exit', () => helper.kill('SIGKILL'));
  let complaint = '';
  stderr?.on(
    'data',
    (chunk: Buffer) => (complaint = (complaint + String(chunk)).slice(0, MAX_COMPLAINT_LENGTH)),
  );
  const ended = once(helper, 'close').then(() => {
    throw new Error(complaint.trim().replace(/\s*\n\s*/g, '; ') || 'its set-up ended early');
  });
  const fail = (error: unknown): never => {
    helper.kill('SIGKILL');
    throw cannotIsolate(describeError(error), adviceOnNamespaces());
  };

  async function enter(): Promise<string[]> {
    await Promise.race([stdout && once(stdout, 'data'), ended]);
    mapIds(pid, 'uid_map', process.geteuid?.() ?? 0);
    mapIds(pid, 'gid_map', process.getegid?.() ?? 0);
    // These descriptors keep the namespaces alive when the helper has gone, and end with this process.
    const held = ['user', 'net'].map(
      (kind) => `--${kind}=/proc/${process.pid}/fd/${openSync(`/proc/${pid}/ns/${kind}`, 'r')}`,
    );
    stdin?.on('error', ignore).end('\n');
    // Entering a user namespace clears the signal for a parent's death, so that is set afterwards.
    return [nsenter, ...held, '--preserve-credentials', '--', setpriv, '--pdeathsig=KILL', '--'];
  }

  async function receiveListener(): Promise<ListenTarget> {
    const [, received] = (await Promise.race([once(helper, 'message'), ended])) as [unknown, Server];
    // The helper has all capabilities in there, and would accept some of the connections.
    helper.kill('SIGKILL');
    await ended.catch(ignore);
    const { address: host, port } = received.address() as AddressInfo;
    return { host, port, received };
  }

  const prefix = await enter().catch(fail);
  const ready = receiveListener().then((listener) => ({ listener, prefix }), fail);
  ready.catch(ignore);
  return { ready };
}
