/** Makes our name server the only one that the command can ask. */
import { chmodSync, mkdirSync, readdirSync, readlinkSync, symlinkSync, watch, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { attempt } from '../../net/attempt.js';
import { ignore } from '../../net/ignore.js';
import { toBuffer } from '../bytes.js';
import type { Mount, MountNamespace } from './mount-namespace.js';
import { hosts, nsswitchConf, resolvConf } from './name-files.js';
import { contentOf, realPath, statusOf } from './paths.js';

/** Where nscd, systemd-resolved and Avahi take questions. A service that restarts makes a new socket in there. */
const SERVICE_FOLDERS = ['/run', '/var/run'].flatMap((run) =>
  ['nscd', 'systemd/resolve', 'avahi-daemon'].map((name) => `${run}/${name}`),
);
const ETC = realPath('/etc') ?? '/etc';
/** The machine may replace a file just while we cover it. */
const TRIES = 3;
/** For what no watch tells us: a folder that is new, or a user who has no inotify instance left. */
const CHECK_INTERVAL_MS = 1000;

type Files = Readonly<Record<string, () => string>>;

function writeFile(path: string, content: string): void {
  writeFileSync(toBuffer(path), content, { encoding: 'latin1', flag: 'wx' });
  chmodSync(toBuffer(path), 0o644);
}

function makeFolder(path: string): void {
  mkdirSync(toBuffer(path));
  chmodSync(toBuffer(path), 0o755);
}

/**
 * A mount needs a file to lie on, and we make none on the machine. So where one is missing, /etc becomes a folder of
 * ours, with the machine's entries bound into it. It is read-only, since a new file in it would be lost.
 */
function mirrorEtc(folder: string, files: Files): Mount[] {
  makeFolder(`${folder}/etc`);
  for (const [name, content] of Object.entries(files)) writeFile(`${folder}/etc/${name}`, content());
  const entries: Mount[] = [];
  for (const name of readdirSync(toBuffer(ETC), 'latin1')) {
    const [source, target] = [`${ETC}/${name}`, `etc/${name}`];
    const status = statusOf(source);
    if (!status || Object.hasOwn(files, name)) continue;
    if (status.isSymbolicLink()) {
      symlinkSync(readlinkSync(toBuffer(source), 'buffer'), toBuffer(`${folder}/${target}`));
      continue;
    }
    if (status.isDirectory()) makeFolder(`${folder}/${target}`);
    else writeFile(`${folder}/${target}`, '');
    entries.push({ source, target, options: 'rbind' });
  }
  return [
    { source: 'etc', target: 'etc', options: 'bind,ro' },
    ...entries,
    { source: 'etc', target: ETC, options: 'rbind' },
  ];
}

async function coverAll(namespace: MountNamespace, files: Files): Promise<void> {
  const isOpen = (path: string): boolean => !!namespace.statusOf(path) && !namespace.isCovered(path);
  let complaint = '';
  for (let tries = 0; ; tries++) {
    const openFiles = Object.entries(files).filter(([name]) => isOpen(`${ETC}/${name}`));
    const openFolders = [...new Set(SERVICE_FOLDERS.flatMap((path) => realPath(path) ?? []))].filter(isOpen);
    if (openFiles.length + openFolders.length === 0) return;
    if (tries === TRIES) throw new Error(complaint);
    complaint = await namespace.mount((folder) => {
      makeFolder(`${folder}/empty`);
      for (const [name, content] of openFiles) writeFile(`${folder}/${name}`, content());
      return [
        ...openFolders.map((target): Mount => ({ source: 'empty', target, options: 'bind,ro' })),
        ...openFiles.map(([name]): Mount => ({ source: name, target: `${ETC}/${name}`, options: 'bind' })),
      ];
    });
  }
}

/** When the machine replaces or removes what a mount of ours lies on, the kernel takes that mount away. */
function keepCovered(cover: () => Promise<void>, onFailure: (error: unknown) => void): void {
  let state: 'idle' | 'busy' | 'stale' = 'idle';
  let hasFailed = false;
  const check = (): void => {
    const wasIdle = state === 'idle';
    state = wasIdle ? 'busy' : 'stale';
    if (!wasIdle) return;
    void cover()
      .catch((error: unknown) => {
        if (!hasFailed) onFailure(error);
        hasFailed = true;
      })
      .then(() => {
        const isStale = state === 'stale';
        state = 'idle';
        if (isStale) check();
      });
  };
  for (const folder of new Set([ETC, ...SERVICE_FOLDERS.map(dirname)]))
    attempt(() => watch(toBuffer(folder), { persistent: false }, check).on('error', ignore));
  setInterval(check, CHECK_INTERVAL_MS).unref();
  check();
}

/** @param onFailure Hears, once, that a cover which the machine took away could not be put back. */
export async function useNameServer(
  namespace: MountNamespace,
  nameServer: string,
  onFailure: (error: unknown) => void,
): Promise<void> {
  const files: Files = {
    'resolv.conf': () => resolvConf(nameServer, hostname()),
    hosts: () => hosts(contentOf(`${ETC}/hosts`), hostname()),
    'nsswitch.conf': () => nsswitchConf(contentOf(`${ETC}/nsswitch.conf`)),
  };
  // Without an nsswitch.conf, the C library asks the other two.
  if (!statusOf(`${ETC}/resolv.conf`) || !statusOf(`${ETC}/hosts`)) {
    const complaint = await namespace.mount((folder) => mirrorEtc(folder, files));
    if (!namespace.isCovered(ETC)) throw new Error(complaint);
  }
  await coverAll(namespace, files);
  keepCovered(() => coverAll(namespace, files), onFailure);
}
