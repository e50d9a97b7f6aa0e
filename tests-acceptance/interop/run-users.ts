// Starts `leproxy run` as root and as an ordinary user.
import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { file, folder } from '../../test/support/servers.js';
import { command, start } from '../support/leproxy.js';

const ORDINARY_ID = 54_321;
const own = process.getuid();

/** Only root can be both. */
export const USERS = [
  { name: own === 0 ? 'root' : 'this user', id: own },
  ...(own === 0 ? [{ name: 'an ordinary user', id: ORDINARY_ID }] : []),
];

export function openFolder() {
  const path = folder();
  chmodSync(path, 0o777);
  return path;
}

/** Gives a function that starts `leproxy run` as that user, with `home` as home and working folder. */
export function runAs(id: number, home = openFolder()) {
  let program = command;
  if (id !== own) {
    // The checkout may lie where only its owner can read.
    const copy = join(openFolder(), basename(command.at(-1)));
    copyFileSync(command.at(-1), copy);
    program = ['setpriv', `--reuid=${id}`, `--regid=${id}`, '--clear-groups', ...command.slice(0, -1), copy];
  }
  const env = { HOME: home, TMPDIR: home, PATH: `/usr/bin:/bin:${process.env.PATH}` };
  const run = (flags: string[], words: string[], options = {}) =>
    start(['run', ...flags, '--', ...words], { program, cwd: home, env, ...options });
  return Object.assign(run, { home, program });
}

export async function ended(run: ReturnType<typeof start>) {
  const code = await run.exit;
  return { code, stdout: run.stdout, stderr: run.stderr };
}

/** A PATH on which this program fails when its arguments match. */
export function failing(program: string, pattern: string) {
  const folder = openFolder();
  const script = `#!/bin/sh\ncase "$*" in ${pattern}) echo 'Error: Unknown device type.' >&2; exit 2;; esac
    PATH=/usr/sbin:/sbin:/usr/bin:/bin exec ${program} "$@"`;
  chmodSync(file(program, script, folder), 0o755);
  return { env: { PATH: `${folder}:/usr/bin:/bin` } };
}

export function isAlive(pid: string) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
