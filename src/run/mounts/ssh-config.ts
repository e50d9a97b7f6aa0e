/**
 * ssh ends at a config file that belongs neither to its user nor to root, and an ordinary user's command sees root's
 * files as nobody's. So a read-only copy, which is the user's own, lies on each.
 */
import { readdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { attempt } from '../../net/attempt.js';
import { toBuffer, toBytes } from '../bytes.js';
import type { Mount, MountNamespace } from './mount-namespace.js';
import { contentOf, realPath, statusOf } from './paths.js';

const MAX_FILES = 256;
const WRITABLE_BY_OTHERS = 0o022n;

/** Wildcards count only in the last part of the path. */
function matching(pattern: string): string[] {
  if (!/[*?]/.test(pattern)) return [pattern];
  const folder = dirname(pattern);
  const source = basename(pattern)
    .replace(/[^\w*?]/g, '\\$&')
    .replace(/[*?]/g, (wildcard) => (wildcard === '*' ? '.*' : '.'));
  const names = attempt(() => readdirSync(toBuffer(folder), 'latin1')) ?? [];
  return names.filter((name) => new RegExp(`^${source}$`).test(name)).map((name) => `${folder}/${name}`);
}

/** The real paths of a config file, and of all that its `Include` lines lead to. */
function withIncluded(config: string, home: string): string[] {
  const files = new Set<string>();
  const add = (path: string): void => {
    const real = realPath(path);
    if (real !== undefined && files.size < MAX_FILES && statusOf(real)?.isFile()) files.add(real);
  };
  add(config);
  for (const file of files)
    for (const [, words = ''] of contentOf(file).matchAll(/^[ \t]*Include[ \t=]+(.*)/gim))
      for (const [word, quoted] of words.matchAll(/"([^"]*)"|[^ \t]+/g)) {
        const pattern = (quoted ?? word).replace(/^~(?=\/)/, () => home);
        matching(resolve(dirname(config), pattern)).forEach(add);
      }
  return [...files];
}

/** What ssh would refuse outside the fence stays refused. */
function isSafelyRoots(path: string): boolean {
  const status = statusOf(path);
  return status?.uid === 0n && (status.mode & WRITABLE_BY_OTHERS) === 0n;
}

export async function ownSshConfig(namespace: MountNamespace): Promise<void> {
  if (process.geteuid?.() === 0) return;
  // ssh goes by the password database, and not by $HOME.
  const home = toBytes(attempt(() => userInfo().homedir) ?? '/');
  // It does not ask who owns the system's main file.
  const [, ...ofSystem] = withIncluded('/etc/ssh/ssh_config', home);
  const files = [...new Set([...ofSystem, ...withIncluded(`${home}/.ssh/config`, home)])].filter(
    isSafelyRoots,
  );
  if (files.length === 0) return;
  const complaint = await namespace.mount((folder) =>
    files.map((target, index): Mount => {
      writeFileSync(`${folder}/${index}`, contentOf(target), { encoding: 'latin1', mode: 0o644 });
      return { source: String(index), target, options: 'bind,ro' };
    }),
  );
  if (!files.every((path) => namespace.isCovered(path))) throw new Error(complaint);
}
