/** Finds the paths of the machine's Unix sockets. No one source has them all. */
import { lstatSync, opendirSync, readdirSync, readlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt } from '../../net/attempt.js';
import { errorCode } from '../../net/proxy-error.js';
import { toBuffer, toBytes } from '../bytes.js';
import { type MountEntry, otherPaths, readMountTable } from './mount-table.js';
import { contentOf, realPath, statusOf } from './paths.js';

const USUAL_FOLDERS = ['/run', '/var/run', '/tmp', '/var/tmp', '/dev/shm'];
const FOLDER_VARIABLES = ['XDG_RUNTIME_DIR', 'TMPDIR', 'TMUX_TMPDIR', 'HOME'];
/** How many entries each kind of search reads. Opening a folder takes as long as reading some tens of them. */
const SEARCH_BUDGET = 15_000;
const FOLDER_COST = 30;
/** A look in these can hang, or mounts something. */
const REMOTE_TYPE = /^(?:nfs|cifs|smb|ceph|afs|autofs|fuse\.)/;
/** The fields before the path in /proc/net/unix. A path may hold line breaks, so only these end one. */
const SOCKET_FIELDS = /\n[\da-f]+: (?:[\dA-F]+ ){5} *\d+ ?/;

const isSocket = (path: string): boolean => statusOf(path)?.isSocket() ?? false;
/** A working folder below one that we may not enter has no such path. */
const withoutLinks = (path: string): string => realPath(path) ?? path;

/** Something that a process has, such as its working folder, with one of the processes for each value. */
function oneProcessFor(link: string, processes: readonly string[]): Map<string, string> {
  return new Map(
    processes.flatMap((proc) => {
      const value = attempt(() => readlinkSync(`${proc}/${link}`, 'latin1'));
      return value === undefined ? [] : [[value, proc] as const];
    }),
  );
}

/** The kernel lists the sockets of each network namespace by the paths that they were bound to, which may be relative. */
export function boundPaths(): string[] {
  const processes = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => `/proc/${pid}`);
  const networks = oneProcessFor('ns/net', [...processes, '/proc/self']).values();
  const names = [...networks].flatMap((proc) =>
    contentOf(`${proc}/net/unix`).slice(0, -1).split(SOCKET_FIELDS).slice(1),
  );
  const folders = [...oneProcessFor('cwd', processes).keys()];
  return [...new Set(names)]
    .filter((name) => name !== '' && !name.startsWith('@'))
    .flatMap((name) => (name.startsWith('/') ? name : folders.map((folder) => `${folder}/${name}`)));
}

/** As in `/path`, `unix:///path`, tmux's `/path,1,0` and D-Bus's `unix:path=/path,guid=…`. */
export function pathsInVariable(value: string): string[] {
  const path = toBytes(value).replace(/^unix:(?:\/\/)?(?=\/)/, '');
  if (path.startsWith('/')) return [path.replace(/,\d+,-?\d+$/, '')];
  return [...path.matchAll(/[:,]path=([^,;]+)/g)].map(([, escaped = '']) =>
    escaped.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
  );
}

/** Goes through the folders level by level, until the budget is spent. */
function search(roots: readonly string[], table: readonly MountEntry[], depth = Infinity): string[] {
  const remote = new Set(table.filter(({ type }) => REMOTE_TYPE.test(type)).map(({ point }) => point));
  const levels = new Map(roots.map((root) => [withoutLinks(root), 0]));
  const sockets: string[] = [];
  let budget = SEARCH_BUDGET;
  for (const [folder, level] of levels) {
    if (budget <= 0) break;
    const entries = attempt(() => opendirSync(toBuffer(folder), { encoding: 'latin1', bufferSize: 256 }));
    if (!entries) continue;
    // One huge folder must leave something for the others.
    const floor = (budget -= FOLDER_COST) / 2;
    for (let entry; budget > floor && (entry = attempt(() => entries.readSync())); budget--) {
      const path = `${folder}/${entry.name}`;
      if (entry.isSocket()) sockets.push(path);
      else if (entry.isDirectory() && level < depth && !remote.has(path) && !levels.has(path))
        levels.set(path, level + 1);
    }
    entries.closeSync();
  }
  return sockets;
}

/** The command may open a folder that is closed now, if its user owns it. */
function isInClosedFolder(path: string): boolean {
  try {
    lstatSync(toBuffer(path), { throwIfNoEntry: false });
    return false;
  } catch (error) {
    return errorCode(error) === 'EACCES' && closedFolderIsOurs(path);
  }
}

function closedFolderIsOurs(path: string): boolean {
  const status = statusOf(path);
  return status ? Number(status.uid) === process.geteuid?.() : closedFolderIsOurs(dirname(path));
}

/** Each path of each socket, without links in it. */
export function findSockets(): string[] {
  const table = readMountTable();
  const bound = boundPaths();
  const named = Object.values(process.env).flatMap((value = '') => pathsInVariable(value));
  const boundIn = table
    .filter(({ root, point, type }) => root !== '/' && point !== '/' && !REMOTE_TYPE.test(type))
    .map(({ point }) => point);
  const ownFolders = FOLDER_VARIABLES.flatMap((name) => pathsInVariable(process.env[name] ?? ''));
  const candidates = new Set([
    ...bound,
    ...named,
    ...boundIn,
    // A socket that was renamed or linked, as ssh does with its own, is mostly still in its folder.
    ...search([...new Set(bound.map(dirname))], table, 0),
    ...search(USUAL_FOLDERS, table),
    ...search(['/proc/self/cwd', ...ownFolders, ...boundIn], table),
  ]);
  const found = [...candidates].filter(statusOf).map(withoutLinks).filter(isSocket);
  const seconds = found.flatMap((path) => otherPaths(path, table)).filter(isSocket);
  return [...new Set([...found, ...seconds, ...bound.filter(isInClosedFolder)])];
}
