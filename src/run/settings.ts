/** A proxy for one command has one client and no port of its own, so it takes only some of the settings. */
import type { Key } from '../config/definitions.js';
import { access } from '../config/groups/access.js';
import { type CommandLine, readSettings, type Settings } from '../config/settings.js';
import { UsageError } from '../net/usage-error.js';

function isForServers(key: string): key is Key {
  return key in access.definitions || key === 'workers' || key === 'keep-history' || key.startsWith('admin');
}

/** Only an address opens the guard on loopback, and `localhost` is how people name those. */
function withLoopback(pattern: string): string[] {
  const ports = /^localhost\.?(:.+)?$/i.exec(pattern);
  return ports ? [pattern, ...['127.0.0.1', '[::1]'].map((host) => host + (ports[1] ?? ''))] : [pattern];
}

/** A server's flag is a mistake. Its keys in a config file are left aside, so that one file serves both. */
export async function readRunSettings(commandLine: CommandLine): Promise<Settings> {
  const misplaced = Object.keys(commandLine.given).find(isForServers);
  if (misplaced) throw new UsageError(`--${misplaced} is for a server, and does not go with run`);
  const defaults = await readSettings({ given: {}, configPath: undefined });
  const settings = await readSettings(commandLine);
  return {
    ...settings,
    ...Object.fromEntries(Object.entries(defaults).filter(([key]) => isForServers(key))),
    allow: settings.allow.flatMap(withLoopback),
    // The folder in a config file is the server's, which holds its lock.
    'state-dir': 'state-dir' in commandLine.given ? settings['state-dir'] : undefined,
    // The command counts as a client from another host, and only it can reach the port.
    'allow-unprotected': true,
  };
}
