/** Chooses how the proxy resolves names: by `[hosts]`, then `--local-dns`, and then `--dns`. */
import type { Lookup } from './answer.js';
import { cachingResolver } from './caching-resolver.js';
import { type DnsSettings, keptWhileUnchanged } from './dns-settings.js';
import { findHost } from './local-hosts.js';
import { type LocalZone, zoneFinder } from './local-zones.js';
import { pastOwnServer } from './past-own-server.js';
import { lookupError, type Resolver } from './resolver.js';
import { checkDnsServers, parseDnsServer, type ServerAddress, SYSTEM } from './server-address.js';
import { systemServersFor } from './system-servers.js';
import { hostsThen, lazy, likeTheSystem, type Setup, systemOnly } from './system-setup.js';

function lookupAt(servers: readonly ServerAddress[], settings: DnsSettings): Lookup {
  return lazy(async () => (await import('./given-servers.js')).givenServers(servers, bootstrapFor(settings)));
}

function withLocalZones(settings: DnsSettings, others: Resolver): Resolver {
  // A mere proxy leaves `home.arpa` to its usual servers, which may well be the router.
  if (settings['local-dns'].length === 0 && settings['serve-dns'].length === 0) return others;
  const zoneOf = zoneFinder(settings['local-dns']);
  const lookups = new Map<LocalZone['servers'], Lookup>();
  const askZone: Lookup = (name) => {
    const servers = zoneOf(name)?.servers;
    if (!servers?.length) return Promise.reject(lookupError(undefined));
    const lookup = lookups.get(servers) ?? lookupAt(servers, settings);
    lookups.set(servers, lookup);
    return lookup(name);
  };
  const local = cachingResolver(hostsThen(askZone));
  return (name) => (zoneOf(name) ? local(name) : others(name));
}

function withLocalNames(settings: DnsSettings, setup: Setup): Resolver {
  const { hosts } = settings;
  const others = withLocalZones(settings, cachingResolver(setup));
  return hosts.size === 0 ? others : (name) => findHost(hosts, name) ?? others(name);
}

function ofSystem(setup: Setup, settings: DnsSettings): Setup {
  return settings['serve-dns'].length > 0 ? pastOwnServer(setup, systemServersFor(settings)) : setup;
}

/** Finds the private servers that are given by name. */
export function bootstrapFor(settings: DnsSettings): Resolver {
  return withLocalNames(settings, ofSystem(likeTheSystem(), settings));
}

function setupFor(settings: DnsSettings): Setup {
  const { dns } = settings;
  checkDnsServers(dns);
  if (dns.length === 0) return ofSystem(likeTheSystem(), settings);
  if (dns[0] === SYSTEM) return ofSystem(systemOnly(), settings);
  return hostsThen(lookupAt(dns.map(parseDnsServer), settings));
}

export const resolverFor = keptWhileUnchanged((settings) => withLocalNames(settings, setupFor(settings)));
