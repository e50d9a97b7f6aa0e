/** The service that the Debian package installs, and how root's commands come to work on it. */
import { execFileSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { CommandLine } from '../config/settings.js';
import { warn } from '../log/terminal.js';
import { attempt } from '../net/attempt.js';
import type { Task } from './arguments.js';
import { isPackageInstalled } from './packaged.js';

/** As in deploy/leproxy.service. */
export const SERVICE = {
  user: 'leproxy',
  config: '/etc/leproxy/leproxy.toml',
  stateFolder: '/var/lib/leproxy',
  cacheFolder: '/var/cache/leproxy',
} as const;

export const managesService = (): boolean => process.geteuid?.() === 0 && isPackageInstalled();

/** By any path, also a relative one or a link. */
export function isServiceConfig(path: string): boolean {
  return attempt(() => realpathSync(path) === realpathSync(SERVICE.config)) ?? false;
}

/** What root writes in them is given to their owner, so one that was deleted must not come back as root's. */
function restoreFolders(): void {
  const { user, stateFolder, cacheFolder } = SERVICE;
  for (const folder of [stateFolder, cacheFolder].filter((each) => !existsSync(each)))
    execFileSync('/usr/bin/install', ['-d', '-o', user, '-g', user, '-m', '700', folder], { stdio: 'pipe' });
}

export function serviceGroupId(): number {
  return Number(execFileSync('/usr/bin/id', ['-g', SERVICE.user], { encoding: 'utf8', stdio: 'pipe' }));
}

/** With the package, a command that has no settings at all was most likely meant for the service. */
export function whyNoConfig({ given, configPath }: CommandLine): string | undefined {
  if (configPath !== undefined || Object.keys(given).length > 0 || !isPackageInstalled()) return undefined;
  return managesService()
    ? `${SERVICE.config} is missing; write it first, as in: sudo leproxy init server --name=proxy.example.org`
    : `no config is read; for the service's ${SERVICE.config}, use sudo`;
}

/** Gives root the service's config, unless another is named, and with that config the service's folders. */
function forService({ given, configPath }: CommandLine): CommandLine {
  const isRoot = managesService();
  const path = configPath ?? (isRoot && existsSync(SERVICE.config) ? SERVICE.config : undefined);
  if (isRoot && path !== undefined && isServiceConfig(path)) {
    restoreFolders();
    // As the unit does. To give --state-dir would turn on more than the folder, and would override the config's own.
    process.env.XDG_STATE_HOME = dirname(SERVICE.stateFolder);
    process.env.XDG_CACHE_HOME = dirname(SERVICE.cacheFolder);
  }
  return { given, configPath: path };
}

/** A proxy that root starts must not fill the service's folders with root's files, so it keeps to its own. */
function warnOfOwnState({ given, configPath }: CommandLine): void {
  if (configPath === undefined || given['state-dir'] !== undefined) return;
  if (
    managesService() &&
    isServiceConfig(configPath) &&
    process.env.XDG_STATE_HOME !== dirname(SERVICE.stateFolder)
  )
    warn(
      `warning: started by hand, it does not use ${SERVICE.stateFolder}, as the service and leproxy invite do; use: systemctl start leproxy`,
    );
}

/** Every command that takes settings works on the service, except those that start a proxy of their own. */
export function withService(task: Task): Task {
  if (!('commandLine' in task) || task.name === 'run') return task;
  if (task.name === 'serve') {
    warnOfOwnState(task.commandLine);
    return task;
  }
  const commandLine = forService(task.commandLine);
  const cause = whyNoConfig(commandLine);
  // These may find a proxy with no config, and else they fail with that cause.
  if (cause && !['invite', 'list-invitations', 'revoke'].includes(task.name)) warn(`warning: ${cause}`);
  return { ...task, commandLine };
}
