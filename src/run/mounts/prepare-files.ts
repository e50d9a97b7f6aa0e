/** What the command sees of the file system: all of the machine's, but for name look-ups, ssh's config and, if asked, its sockets. */
import { describeError } from '../../net/proxy-error.js';
import type { Namespace } from '../namespace.js';
import { hideSockets } from './hide-sockets.js';
import { MountNamespace } from './mount-namespace.js';
import { useNameServer } from './resolver.js';
import { warningOnSockets } from './sockets-in-reach.js';
import { ownSshConfig } from './ssh-config.js';

/**
 * @param keptSockets With `--hide-sockets`, those that stay open.
 * @returns The words to put before the command, in place of the namespace's own.
 */
export async function prepareFiles(
  { asRoot, nameServer, prefix }: Namespace,
  keptSockets: readonly string[] | undefined,
  warn: (message: string) => void,
): Promise<string[]> {
  const mounts = new MountNamespace(asRoot);
  // Sockets come first: a working folder stays where it is when a later mount covers it.
  const confined = keptSockets ? await hideSockets(mounts, keptSockets) : [];
  const warning = keptSockets ? undefined : warningOnSockets();
  if (warning) warn(warning);

  await ownSshConfig(mounts).catch((error: unknown) =>
    warn(`warning: ssh may refuse its config files for their owner (${describeError(error)})`),
  );

  const withoutNames = (error: unknown): void =>
    warn(
      `warning: only programs that read the proxy variables can use names, as the command cannot get its own resolv.conf (${describeError(error)})`,
    );
  if (nameServer !== undefined) await useNameServer(mounts, nameServer, withoutNames).catch(withoutNames);
  return [...prefix, ...confined];
}
