/** Looks names up as resolv.conf says: at its servers, and with its search domains. */
import { DNS_PORT } from '../net/listener.js';
import { briefAnswer, type Lookup } from './answer.js';
import { DnsServer } from './dns-server.js';
import { asListed } from './failover.js';
import { QueryFailed } from './query-failed.js';
import { queryServers } from './query-servers.js';
import { isAskedFirst, type ResolvConf, searchList } from './resolv-conf.js';
import { plainTransport } from './transports/plain.js';

/** glibc doubles the time for each later server, and divides it by their number. */
function timeoutFor(index: number, { timeoutMs, servers }: ResolvConf): number {
  return index === 0
    ? timeoutMs
    : 1000 * Math.max(1, Math.floor(((timeoutMs / 1000) << index) / servers.length));
}

/** It stops at the first answer or failure that is in doubt, and passes that on. */
export function searchLookup(conf: ResolvConf, port = DNS_PORT): Lookup {
  const { flags, attempts } = conf;
  const shared = { port, edns: flags.has('edns0'), tcpOnly: flags.has('use-vc') };
  const servers = conf.servers.map(
    (host, index) => new DnsServer(plainTransport({ host, timeoutMs: timeoutFor(index, conf), ...shared })),
  );
  const query = queryServers(asListed(servers, attempts, flags.has('rotate')), {
    ipv4Only: flags.has('no-aaaa'),
    oneAtATime: flags.has('single-request'),
  });

  return async (name) => {
    let wasAskedAsItStands = false;
    let failure: QueryFailed | undefined;
    let searching = true;
    for (const [index, candidate] of searchList(name, conf).entries()) {
      if (!searching && (candidate !== name || wasAskedAsItStands)) continue;
      wasAskedAsItStands ||= candidate === name;
      try {
        const answer = await query(candidate);
        if (answer.inDoubt) return answer;
        // The name that failed may have been the right one.
        if (answer.addresses.length > 0)
          return failure ? briefAnswer(answer.addresses, answer.expires) : answer;
      } catch (error) {
        if (!(error instanceof QueryFailed) || error.inDoubt) throw error;
        failure ??= error;
        // As in glibc, silence or a refusal for one search domain rules out the others.
        const isSearched = index > 0 || !isAskedFirst(name, conf);
        if (isSearched && error.reason !== 'ESERVFAIL') searching = false;
      }
    }
    if (failure) throw failure;
    return briefAnswer([]);
  };
}
