import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';

/** Where the system looks when there is no PATH. */
const DEFAULT_PATH = '/usr/bin:/bin';

/** An ordinary user's PATH may lack these. */
export const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin'];

function isProgram(path: string): boolean {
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
