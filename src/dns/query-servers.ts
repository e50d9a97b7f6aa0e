/** Looks one name up: both families at once, at one server after another. */
import { ProxyError } from '../net/proxy-error.js';
import { type Answer, briefAnswer, type Lookup } from './answer.js';
import type { DnsServer, Records } from './dns-server.js';
import type { Failover, Progress } from './failover.js';
import type { Question } from './message.js';
import { seemsReachable, sortAddresses } from './own-addresses.js';
import { doubted, isInDoubt } from './query-failed.js';
import { fromDns } from './resolver.js';

export interface QueryOptions {
  readonly ipv4Only?: boolean;
  /** Asks for IPv6 only after the reply for IPv4. */
  readonly oneAtATime?: boolean;
}

type RecordType = Question['type'];
type Found = Map<RecordType, Records>;

/** How long one family's answer waits for the other's. */
const WAIT_MS = {
  /** The resolution delay of RFC 8305. */
  forIpv6: 50,
  /** Longer, as a machine may have an IPv6 address that leads nowhere. */
  forIpv4: 250,
  /** The answer at hand is probably of no use. */
  forBetter: 1000,
};

/** Undefined if the other family has to be waited for in full. */
function waitAfter(type: RecordType, { addresses, nxdomain }: Records): number | undefined {
  // Some servers wrongly deny a name when asked for AAAA (RFC 4074), so only a denial for A counts.
  if (addresses.length === 0) return type === 'A' && nxdomain ? WAIT_MS.forBetter : undefined;
  if (!addresses.some(seemsReachable)) return WAIT_MS.forBetter;
  return type === 'A' ? WAIT_MS.forIpv6 : WAIT_MS.forIpv4;
}

function merge(found: Found): Answer {
  const all = [...found.values()];
  const aliases = [...new Set(all.flatMap((records) => records.aliases ?? []))];
  const addresses = fromDns(sortAddresses(all.flatMap((records) => records.addresses)), aliases);
  const expires = Math.min(...all.map((records) => records.expires));
  if (addresses.length > 0) return { addresses, expires };
  return { ...briefAnswer([], expires), inDoubt: all.some((records) => records.inDoubt) };
}

export function queryServers(failover: Failover, { ipv4Only, oneAtATime }: QueryOptions = {}): Lookup {
  const types: RecordType[] = ipv4Only ? ['A'] : ['A', 'AAAA'];

  function progressOf(
    name: string,
    found: Found,
    onRecords: (type: RecordType, records: Records) => void,
  ): Progress {
    return {
      get isPartlyAnswered() {
        return found.size > 0;
      },
      async ask(server: DnsServer) {
        const errors: ProxyError[] = [];
        const askFor = async (type: RecordType): Promise<void> => {
          const result = await server.ask({ name, type });
          if (result instanceof ProxyError) errors.push(result);
          else onRecords(type, result);
        };
        const missing = types.filter((type) => !found.has(type));
        if (!oneAtATime) await Promise.all(missing.map(askFor));
        else for (const type of missing) if (errors.length === 0) await askFor(type);
        return errors;
      },
    };
  }

  return (name) =>
    new Promise((resolve, reject) => {
      const found: Found = new Map();
      let timer: NodeJS.Timeout | undefined;
      const progress = progressOf(name, found, (type, records) => {
        found.set(type, records);
        const wait = found.size < types.length ? waitAfter(type, records) : undefined;
        if (wait !== undefined) timer = setTimeout(() => resolve({ ...merge(found), complete }), wait);
      });
      const complete = failover(progress).then((error) => {
        clearTimeout(timer);
        const whole = merge(found);
        const answer = error ? briefAnswer(whole.addresses, whole.expires) : whole;
        if (!error || answer.addresses.length > 0) resolve(answer);
        else if (found.has('A')) resolve({ ...answer, inDoubt: whole.inDoubt === true || isInDoubt(error) });
        // That a name has no IPv6 address says nothing of IPv4, which failed.
        else reject(found.size > 0 ? doubted(error) : error);
        return answer;
      });
    });
}
