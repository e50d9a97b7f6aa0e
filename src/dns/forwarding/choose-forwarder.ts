/** Chooses where the name server's questions go: to `--local-dns`, to `--dns`, or else to the system's servers. */
import { DNS_PORT } from '../../net/listener.js';
import { suppressRepeats } from '../../net/suppress-repeats.js';
import { bootstrapFor } from '../choose-resolver.js';
import { type DnsSettings, keptWhileUnchanged } from '../dns-settings.js';
import { type LocalZone, zoneFinder } from '../local-zones.js';
import { givenAddresses, type ServerAddress } from '../server-address.js';
import { type SystemChoice, systemServersFor } from '../system-servers.js';
import { Forwarder } from './forwarder.js';
import type { Forwarding } from './prepare.js';
import { Probes } from './probes.js';
import { type GroupOptions, ServerGroup } from './server-group.js';

interface Surroundings extends Forwarding {
  readonly hasWorkers: boolean;
  readonly warn: (message: string) => void;
}

const plainAt = (host: string): ServerAddress => ({ protocol: 'plain', host, port: DNS_PORT, path: '' });

function systemGroup(settings: DnsSettings, options: GroupOptions): () => ServerGroup {
  const system = systemServersFor(settings);
  let last: { choice: SystemChoice; group: ServerGroup } | undefined;
  return () => {
    const choice = system.current();
    if (choice !== last?.choice) {
      const { problem, servers } = choice;
      const outcome = servers.length > 0 ? `queries go to ${servers.join(', ')}` : 'no name can be looked up';
      if (problem) options.warn(`${problem}, so ${outcome}; give the server to ask with --dns`);
      last = { choice, group: new ServerGroup(servers.map(plainAt), options) };
    }
    return last.group;
  };
}

function usualGroup(settings: DnsSettings, options: GroupOptions): () => ServerGroup {
  const given = givenAddresses(settings.dns);
  if (given.length === 0) return systemGroup(settings, options);
  const group = new ServerGroup(given, options);
  return () => group;
}

function createForwarder(settings: DnsSettings, around: Surroundings): Forwarder {
  systemServersFor(settings).remember(around.systemServers);
  const probes = new Probes(around.secret);
  const warn = suppressRepeats(around.warn);
  const options = { bootstrap: bootstrapFor(settings), probes, hasWorkers: around.hasWorkers, warn };
  const usual = usualGroup(settings, options);
  const zoneOf = zoneFinder(settings['local-dns']);
  const groups = new Map<LocalZone, ServerGroup>();
  return new Forwarder((name) => {
    const zone = zoneOf(name);
    if (!zone) return usual();
    const group = groups.get(zone) ?? new ServerGroup(zone.servers, options, zone.domain);
    groups.set(zone, group);
    return group;
  }, probes);
}

export const forwarderFor = keptWhileUnchanged(createForwarder);
