/** `--learn`: adds destinations to a list of hosts, in one step, also when several runs do so at once. */
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Destination } from '../net/destination.js';
import { errorCode, invalid } from '../net/proxy-error.js';
import { encodingOf } from '../net/encoding.js';
import { addHosts } from './add-hosts.js';

/** A run holds the lock for milliseconds, so one that stays the same for this long was left by a killed run. */
const STALE_LOCK_MS = 5000;
const RETRY_MS = 10;

/** Follows links, also to a file that is not there yet, so that the link stays one. */
function targetOf(path: string): string {
  if (fs.statSync(path, { throwIfNoEntry: false })) return fs.realpathSync(path);
  const isLink = fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  return isLink ? targetOf(resolve(dirname(path), fs.readlinkSync(path))) : resolve(path);
}

/** Throws now what would otherwise show only when the command has run. */
export function checkWritable(path: string): void {
  const target = targetOf(path);
  const existing = fs.statSync(target, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw invalid('it is not a regular file');
  if (existing) fs.accessSync(target, fs.constants.R_OK | fs.constants.W_OK);
  fs.accessSync(dirname(target), fs.constants.W_OK);
  if (existing) addHosts(readBytesAsText(target), [Destination.of('new-host.invalid', 443)]);
}

/** UTF-16, as Windows saves it, becomes UTF-8. */
function readBytesAsText(path: string): string {
  const bytes = fs.readFileSync(path);
  const encoding = encodingOf(bytes);
  return (encoding === 'utf-8' ? bytes : Buffer.from(new TextDecoder(encoding).decode(bytes))).toString(
    'latin1',
  );
}

function identityOf(path: string): string | undefined {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.ctimeMs}`;
}

async function takeLock(lock: string): Promise<number> {
  let holder = { identity: identityOf(lock), since: performance.now() };
  for (;;) {
    try {
      return fs.openSync(lock, 'wx');
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
    const identity = identityOf(lock);
    if (identity !== holder.identity) holder = { identity, since: performance.now() };
    else if (performance.now() - holder.since > STALE_LOCK_MS) fs.rmSync(lock, { force: true });
    await sleep(RETRY_MS * (1 + Math.random()));
  }
}

function copyOwnership(fd: number, { mode, uid, gid }: fs.Stats): void {
  fs.fchmodSync(fd, mode);
  try {
    fs.fchownSync(fd, uid, gid);
  } catch {
    // Only root can give a file away.
  }
}

/** As in git, the lock file takes the new content and is then renamed. Gives the number of lines added. */
export async function learn(path: string, reached: readonly Destination[]): Promise<number> {
  const target = targetOf(path);
  const lock = `${target}.leproxy-lock`;
  for (;;) {
    const fd = await takeLock(lock);
    // A run that was stopped meanwhile has lost its lock to another.
    const holdsLock = (): boolean =>
      fs.lstatSync(lock, { throwIfNoEntry: false })?.ino === fs.fstatSync(fd).ino;
    try {
      const existing = fs.statSync(target, { throwIfNoEntry: false });
      const before = existing ? readBytesAsText(target) : '';
      const after = addHosts(before, reached);
      if (existing && after === before) return 0;
      fs.writeFileSync(fd, after, 'latin1');
      if (existing) copyOwnership(fd, existing);
      fs.fsyncSync(fd);
      if (!holdsLock()) continue;
      fs.renameSync(lock, target);
      return countLines(after) - countLines(before);
    } finally {
      if (holdsLock()) fs.rmSync(lock);
      fs.closeSync(fd);
    }
  }
}

function countLines(text: string): number {
  return text.match(/[^\r\n]+/g)?.length ?? 0;
}
