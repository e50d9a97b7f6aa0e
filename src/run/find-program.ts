import { accessSync, constants, existsSync, type PathLike, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { describeError, errorCode } from '../net/proxy-error.js';
import { toBuffer } from './bytes.js';

/** Where the system looks when there is no PATH. */
const DEFAULT_PATH = '/usr/bin:/bin';

/** An ordinary user's PATH may lack these. */
export const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin'];

function isProgram(path: PathLike): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The file that the system would run for this name. */
export function findProgram(name: string, moreFolders: readonly string[] = []): string | undefined {
  const folders = name.includes('/')
    ? ['.']
    : [...(process.env.PATH ?? DEFAULT_PATH).split(':'), ...moreFolders];
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

/** Gives 'missing' or another cause, or nothing if the system would run it. The name and the PATH are in bytes. */
export function whyNotRunnable(name: string, path = DEFAULT_PATH): string | undefined {
  const isPath = name === '' || name.includes('/');
  const files = (isPath ? [name] : path.split(':').map((folder) => `${folder || '.'}/${name}`)).map(toBuffer);
  if (files.some(isProgram)) return undefined;
  if (files.some(existsSync)) return 'it is not an executable file';
  try {
    if (isPath) statSync(toBuffer(name));
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') return describeError(error);
  }
  return 'missing';
}
