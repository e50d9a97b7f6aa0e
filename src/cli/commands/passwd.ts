import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { hashSync, truncates } from 'bcryptjs';
import { readTextFile } from '../../config/text-file.js';
import { UsageError, usageErrorIn, within } from '../../net/usage-error.js';
import { printLines, warn } from '../../log/terminal.js';
import { checkUserName, editUsers, parseUsers } from '../../logins/htpasswd.js';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import { ExitCode } from '../exit-code.js';
import { readPassword } from './read-password.js';

const BCRYPT_COST = 10;
const LOCK = { tries: 100, pauseMs: 50 };

async function newHash(): Promise<string> {
  const password = await readPassword();
  if (password === '') throw new UsageError('the password is empty');
  // Stored as it was decoded, it would never match what a client sends.
  if (/\ufffd|\0/.test(password)) throw new UsageError('the password is not UTF-8 text');
  if (truncates(password)) throw new UsageError('the password is longer than the 72 bytes that bcrypt reads');
  // The same algorithm under the name that Apache's tools write and read.
  return hashSync(password, BCRYPT_COST).replace(/^\$2b\$/, '$2y$');
}

/** The new file is written beside the old one as a draft. That is also the lock, so that two runs at once do not lose a change. */
async function openDraft(path: string): Promise<FileHandle> {
  for (let tries = 0; tries < LOCK.tries; tries++, await sleep(LOCK.pauseMs)) {
    try {
      return await open(path, 'wx', 0o600);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
  }
  throw new UsageError(`${path} is in the way; remove it if no other passwd is running`);
}

/** Replaces a file in one step, and keeps its mode and owner. */
async function rewrite(file: string, edit: (text: string) => string): Promise<void> {
  const path = await realpath(file).catch(() => file);
  const draftPath = `${path}.lock`;
  const draft = await openDraft(draftPath);
  try {
    const old = await stat(path).catch((error: Error) =>
      errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error),
    );
    if (old && !old.isFile()) throw new UsageError('it is not a regular file');
    await draft.writeFile(edit(old ? await readTextFile(path) : ''));
    if (old) {
      await draft.chown(old.uid, old.gid);
      await draft.chmod(old.mode & 0o777);
    }
    await draft.sync();
    await draft.close();
    await rename(draftPath, path);
  } catch (error) {
    await draft.close();
    await rm(draftPath, { force: true });
    throw error;
  }
}

/** Other lines may have hashes that cannot be checked. They are set again one by one, so that is no error. */
function warnIfUnusable(file: string, text: string): void {
  try {
    parseUsers(text);
  } catch (error) {
    warn(`warning: the proxy will refuse ${file}: ${describeError(error)}`);
  }
}

export async function passwd(file: string, user: string, remove: boolean): Promise<number> {
  within('passwd', () => checkUserName(user));
  const hash = remove ? undefined : await newHash();
  let done = 'Added';
  await rewrite(file, (before) => {
    const { text, existed } = editUsers(before, user, hash);
    if (remove && !existed) throw new UsageError(`there is no user ${quote(user)}`);
    if (existed) done = remove ? 'Removed' : 'Changed';
    warnIfUnusable(file, text);
    return text;
  }).catch((error: unknown) => Promise.reject(usageErrorIn(file, error)));
  await printLines([`${done} user ${user}. A running proxy reads ${file} again on SIGHUP.`]);
  return ExitCode.ok;
}
