/** `--learn`: adds destinations to a list of hosts, and leaves every line that is there as it is. */
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reject } from '../connectors/reject.js';
import type { Destination } from '../net/destination.js';
import { errorCode, invalid } from '../net/proxy-error.js';
import { notAdmitted } from '../routing/asker.js';
import { onlyExit, Router } from '../routing/router.js';
import { HostList, parseHostEntry, withoutComment } from '../rules/host-list.js';
import { RuleSet } from '../rules/rule-set.js';

/** A run holds the lock for milliseconds, so one that stays the same for this long was left by a killed run. */
const STALE_LOCK_MS = 5000;
const RETRY_MS = 10;
const UTF8_MARK = '\xef\xbb\xbf';

/** The destinations that `--allow-only` would block, given a file with these entries. */
function notYetAllowed(entries: readonly string[], destinations: readonly Destination[]): Destination[] {
  const rules = new RuleSet({ allowOnly: { path: '', hosts: new HostList(entries) } });
  const router = new Router(onlyExit(reject('nothing is dialled here')), { rules });
  const asker = notAdmitted();
  return destinations.filter((destination) => router.decide({ asker, destination, use: 'tunnel' }).blocked);
}

/** `text` has a character for each byte, so that comments in any encoding come out as they went in. */
export function addHosts(text: string, reached: readonly Destination[]): string {
  const mark = text.startsWith(UTF8_MARK) ? UTF8_MARK : '';
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const lines = (text.slice(mark.length).match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? []).map((raw) => {
    const decoded = Buffer.from(raw, 'latin1').toString().trim();
    const content = withoutComment(decoded);
    return { raw, entry: parseHostEntry(content), isComment: content === '' && decoded !== '' };
  });
  const entries = lines.flatMap(({ entry }) => entry ?? []);
  const added = [...new Set(notYetAllowed(entries, reached).map(String))].sort();
  if (added.length === 0) return text;

  let result = mark;
  let next = 0;
  /** The comment right above an entry stays with it, unless it heads the file. */
  let comment = '';
  let inHeading = true;
  for (const { raw, entry, isComment } of lines) {
    const line = /[\r\n]$/.test(raw) ? raw : raw + newline;
    inHeading &&= isComment;
    if (isComment && !inHeading) comment += line;
    else {
      for (let host; entry && (host = added[next]) && host < entry; next++) result += host + newline;
      result += comment + line;
      comment = '';
    }
  }
  return result + comment + added.slice(next).reduce((rest, host) => rest + host + newline, '');
}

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
}

/** UTF-16, as Windows saves it, becomes UTF-8. */
function readBytesAsText(path: string): string {
  const bytes = fs.readFileSync(path);
  const mark = bytes.toString('hex', 0, 2);
  if (mark !== 'fffe' && mark !== 'feff') return bytes.toString('latin1');
  return Buffer.from((mark === 'feff' ? bytes.swap16() : bytes).toString('utf16le', 2)).toString('latin1');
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
