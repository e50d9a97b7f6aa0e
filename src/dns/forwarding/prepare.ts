/** What the main process checks and finds out for the name server, at the start and at each reload. */
import { randomBytes } from 'node:crypto';
import { parseSystemAddress } from '../../net/address.js';
import { UsageError } from '../../net/usage-error.js';
import { bootstrapFor } from '../choose-resolver.js';
import type { DnsSettings } from '../dns-settings.js';
import { zoneFinder } from '../local-zones.js';
import { isOwnServer } from '../own-server.js';
import { describeServer, givenAddresses } from '../server-address.js';
import { listedServers, systemServersFor } from '../system-servers.js';

/** What every worker has to know, also one that starts later. */
export interface Forwarding {
  /** Tells our probes for loops from those of another leproxy. */
  readonly secret: string;
  readonly systemServers: readonly string[];
}

export function forwardingFor(settings: DnsSettings, before: Forwarding | undefined): Forwarding {
  const secret = before?.secret ?? randomBytes(16).toString('hex');
  return { secret, systemServers: systemServersFor(settings).current().servers };
}

function checkNoneIsOurs(settings: DnsSettings): void {
  const byFlag = {
    '--dns': givenAddresses(settings.dns),
    '--local-dns': settings['local-dns'].map(({ server }) => server),
  };
  for (const [flag, servers] of Object.entries(byFlag)) {
    const ours = servers.find((server) => isOwnServer(server, settings['serve-dns']));
    if (ours)
      throw new UsageError(
        `${flag}: ${describeServer(ours)} is this name server itself (--serve-dns), so queries would loop; name another server`,
      );
  }
}

/** Where the system has no server, and so no query leaves. */
async function canFind(host: string, settings: DnsSettings): Promise<boolean> {
  if (parseSystemAddress(host) || zoneFinder(settings['local-dns'])(host)?.servers.length) return true;
  return Promise.resolve(bootstrapFor(settings)(host)).then(Boolean, () => false);
}

/** Throws a `UsageError` if the name server would have only itself to ask. */
export async function checkForwarding(settings: DnsSettings): Promise<void> {
  checkNoneIsOurs(settings);
  const { servers, text, problem = '' } = systemServersFor(settings).current();
  // A file with no server may fill once the network is up.
  if (servers.length > 0 || listedServers(text).length === 0) return;
  const hosts = givenAddresses(settings.dns).map(({ host }) => host);
  if (hosts[0] === undefined)
    throw new UsageError(`--serve-dns: ${problem}, so queries would loop; give the server to ask with --dns`);
  if ((await Promise.all(hosts.map((host) => canFind(host, settings)))).includes(true)) return;
  throw new UsageError(
    `--dns: ${problem}, so ${hosts[0]} cannot be looked up; give its address in its place, or in [hosts]`,
  );
}
