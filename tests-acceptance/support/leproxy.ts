// Runs the command under test: the built file, or what LEPROXY_COMMAND names (a path, or a JSON array).
import { execFile, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { folder } from '../../test/support/servers.js';
import { dial } from '../../test/support/wire.js';

const named = process.env.LEPROXY_COMMAND;
const built = [process.execPath, fileURLToPath(new URL('../../dist/leproxy.cjs', import.meta.url))];
export const command: string[] = !named ? built : named.startsWith('[') ? JSON.parse(named) : [named];

/** Without the proxy settings of whoever runs the tests. */
export const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/_proxy$|^LEPROXY_/i.test(name)),
);

/** For `expect.poll`, on a loaded machine. */
export const PATIENTLY = { timeout: 30_000, interval: 20 };

const SOCKET_WARNING = /^leproxy: warning: the command can act outside the fence .*\n/m;

interface Options {
  env?: Record<string, string>;
  cwd?: string;
  input?: string;
  /** A program that runs the command, such as `prlimit --nofile=64`. */
  prefix?: string[];
  /** In place of the command under test, such as a copy of it. */
  program?: string[];
  /** Keeps the line in which `run` names a Docker or tmux socket. Most tests must not depend on the developer's. */
  warnsOfSockets?: boolean;
}

/** Starts it in an empty folder. It is killed when the test ends. */
export function start(
  args: string[],
  { env, cwd = folder(), input = '', prefix = [], program = command, warnsOfSockets }: Options = {},
) {
  const [first, ...rest] = [...prefix, ...program, ...args];
  const child = spawn(first, rest, { cwd, env: { ...cleanEnv, XDG_CACHE_HOME: cwd, ...env } });
  const changes = new EventEmitter().setMaxListeners(0);
  let over = false;
  const run = {
    child,
    cwd,
    stdout: '',
    stderr: '',
    exit: once(child, 'close').then(([code, signal]) => {
      over = true;
      changes.emit('change');
      return code ?? signal;
    }),
    /** Waits until the output matches, for the `nth` time, and gives that match. */
    async output(pattern: RegExp, nth = 1) {
      for (;;) {
        const match = [...`${run.stdout}\n${run.stderr}`.matchAll(new RegExp(pattern, 'gm'))][nth - 1];
        if (match) return match;
        if (over) throw new Error(`it ended without printing ${pattern}:\n${run.stdout}${run.stderr}`);
        await once(changes, 'change');
      }
    },
  };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      run[name] += warnsOfSockets ? text : text.replace(SOCKET_WARNING, '');
      changes.emit('change');
    });
  }
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => void child.kill('SIGKILL'));
  return run;
}

/** Runs it to its end. */
export async function finish(args: string[], options?: Options) {
  const run = start(args, options);
  const code = await run.exit;
  return { code, stdout: run.stdout, stderr: run.stderr };
}

/** Starts a proxy and waits until it accepts. `listen: null` leaves the address to a config file or the environment. */
export async function proxy(
  args: string[] = [],
  { listen = '127.0.0.1:0', ...options }: Options & { listen?: string | null } = {},
) {
  const run = start([...(listen === null ? [] : [listen]), ...args], options);
  const port = Number((await run.output(/now listening on http:\/\/\S+:(\d+) \(/))[1]);
  let reloads = 0;
  return Object.assign(run, {
    port,
    url: `http://127.0.0.1:${port}`,
    dial: () => dial(port),
    /** The status of a CONNECT on a new connection. */
    status: async (authority: string, ...fields: string[]) =>
      (await dial(port)).connect(authority, ...fields),
    adminUrl: async () => (await run.output(/Status page at (http:\/\/[^\s"]+)/))[1],
    /** Sends SIGHUP, and says whether the reload worked. */
    async reload() {
      const before = run.stderr.match(/reload failed/g)?.length ?? 0;
      run.child.kill('SIGHUP');
      await run.output(/Reloaded the settings|reload failed/, ++reloads);
      return (run.stderr.match(/reload failed/g)?.length ?? 0) === before;
    },
  });
}

/** Runs another program and gives its output. Rejects if it fails. */
export function tool(program: string, args: string[], { env, cwd }: Options = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(
      program,
      args,
      { cwd, env: { ...cleanEnv, ...env }, timeout: 120_000, maxBuffer: 1 << 26 },
      (error, stdout) => (error ? reject(error) : resolve(stdout)),
    );
  });
}

export const curl = (...args: string[]) =>
  tool('curl', ['--disable', '--silent', '--show-error', '--fail', '--max-time', '30', ...args]);
