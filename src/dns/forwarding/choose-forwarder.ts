/** Chooses where the name server's questions go. */
import { getServers } from 'node:dns';
import { bootstrapFor } from '../choose-resolver.js';
import { parseDnsServer, SYSTEM } from '../server-address.js';
import { Forwarder } from './forwarder.js';
import { ServerGroup } from './server-group.js';

/** A forwarder outlives a reload that does not change the servers, and with it its cache. */
let last: { key: string; forwarder: Forwarder } | undefined;

export function forwarderFor(dns: readonly string[]): Forwarder {
  const key = dns.join(' ');
  if (last?.key !== key) {
    const servers = dns.length === 0 || dns[0] === SYSTEM ? getServers() : dns;
    const group = new ServerGroup(
      servers.map(parseDnsServer),
      bootstrapFor({ dns, 'local-dns': [], hosts: new Map(), 'serve-dns': [] }),
    );
    last = { key, forwarder: new Forwarder(() => group) };
  }
  return last.forwarder;
}
