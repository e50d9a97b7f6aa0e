/** A proxy for one command has one client and no port of its own, so it takes only some of the settings. */
import { access } from '../config/groups/access.js';
import { devices } from '../config/groups/devices.js';
import type { Layer, Layers } from '../config/layers.js';
import { type CommandLine, readLayers } from '../config/settings.js';
import { LOOPBACK_4 } from '../net/address.js';
import { rangeAround } from '../net/range.js';
import { UsageError } from '../net/usage-error.js';

function isForServers(key: string): boolean {
  const isOfListeners = key in access.definitions || key in devices.definitions;
  return isOfListeners || key === 'workers' || key === 'keep-history' || key.startsWith('admin');
}

/** Only an address opens the guard on loopback, and `localhost` is how people name those. */
export function withLoopback(pattern: string): string[] {
  const ports = /^localhost\.?(:.+)?$/i.exec(pattern);
  return ports ? [pattern, ...['127.0.0.1', '[::1]'].map((host) => host + (ports[1] ?? ''))] : [pattern];
}

function forRun(layer: Layer, changes: Layer['given']): Layer {
  const given = Object.fromEntries(Object.entries(layer.given).filter(([key]) => !isForServers(key)));
  const allow = (layer.given.allow as readonly string[] | undefined)?.flatMap(withLoopback);
  return { ...layer, given: { ...given, allow, ...changes } };
}

/** A server's flag is a mistake. Its keys in a config file are left aside, so that one file serves both. */
export async function readRunLayers(commandLine: CommandLine): Promise<Layers> {
  const misplaced = Object.keys(commandLine.given).find(isForServers);
  if (misplaced) throw new UsageError(`--${misplaced} is for a server, and does not go with run`);
  const { file, flags = { given: {} } } = await readLayers(commandLine);
  return {
    // The folder in a config file is the server's, which holds its lock.
    file: file && forRun(file, { 'state-dir': undefined }),
    // The command counts as a client from another host, and only it can reach the port.
    flags: forRun(flags, {
      'allow-unprotected': true,
      'trust-client': [rangeAround(LOOPBACK_4)],
      'allow-browser-dns': true,
    }),
  };
}
