/** Keeps the proxy's look-ups from our own name server, which would judge and log them a second time. */
import type { Lookup } from './answer.js';
import { QueryFailed } from './query-failed.js';
import { parseResolvConf } from './resolv-conf.js';
import type { SystemChoice, SystemServers } from './system-servers.js';
import { askSystem, hostsThen, lazy, resolverEnvironment, type Setup } from './system-setup.js';

function lookupBy({ servers, text, problem = '' }: SystemChoice): Lookup {
  const conf =
    parseResolvConf(text, resolverEnvironment()) ?? parseResolvConf('nameserver 127.0.0.1', { hostname: '' });
  if (!conf || servers.length === 0) return () => Promise.reject(new QueryFailed(problem));
  const dns = lazy(async () => (await import('./search.js')).searchLookup({ ...conf, servers }));
  // Only the system speaks multicast DNS.
  return (name) => (name.endsWith('.local') ? askSystem(name) : dns(name));
}

/** It is `setup` for as long as the system does not ask us. */
export function pastOwnServer(setup: Setup, system: SystemServers): Setup {
  let choice: SystemChoice | undefined;
  let active = setup;
  return {
    refresh() {
      const before = choice;
      choice = system.current();
      if (choice !== before) active = choice.leadsToUs ? hostsThen(lookupBy(choice)) : setup;
      return active.refresh() || choice !== before;
    },
    current: () => active.current(),
  };
}
