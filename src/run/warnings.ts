/** Warnings about settings that do less for a command than they seem to. */
import type { LoadedConfig } from '../daemon/load-config.js';
import { blocksNothing } from '../daemon/warnings.js';
import { isLocalhost } from '../net/destination.js';
import { tryParsePattern } from '../rules/pattern.js';
import { loopbackPorts } from './network/served-ports.js';

/** An allowed address opens a guard, and `localhost` a port, so those have a use where nothing is blocked. */
function namesOtherHost(pattern: string): boolean {
  const host = tryParsePattern(pattern)?.host;
  return host !== undefined && 'name' in host && !isLocalhost(host.name);
}

export function openFenceWarnings(config: LoadedConfig): string[] {
  const { allow, 'allow-list': lists, routes } = config.settings;
  const meansToFence = lists.length > 0 || allow.some(namesOtherHost);
  return meansToFence && blocksNothing(config) && !routes.some(({ via }) => via === 'reject')
    ? ['warning: every other host is open too; to allow only some, list them in a file for --allow-only']
    : [];
}

/** A connection to the command's own loopback never comes to us, so nothing would say why it fails. */
export function loopbackWarnings({ settings, allowedHosts = [] }: LoadedConfig): string[] {
  const opened = loopbackPorts(settings.allow);
  const listed = loopbackPorts(allowedHosts).find((port) => !opened.includes(port));
  return [
    listed !== undefined &&
      `a line in --allow-only opens no port of this machine; add --allow=localhost:${listed}`,
    opened.length === 0 &&
      settings.allow.includes('localhost') &&
      "--allow=localhost puts no port on the command's loopback; name one, as in --allow=localhost:5432",
  ].flatMap((text) => (text ? `warning: ${text}` : []));
}
