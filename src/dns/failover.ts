/** Which server is asked next, and when to give up. */
import type { ProxyError } from '../net/proxy-error.js';
import type { DnsServer } from './dns-server.js';
import { doubted, isInDoubt, reasonOf } from './query-failed.js';

/** A look-up under way. */
export interface Progress<Server = DnsServer> {
  /** Asks one server for the families that are still missing, and gives the failures. */
  ask(server: Server): Promise<ProxyError[]>;
  /** Whether a server has answered for some family, if only that there is no address. */
  readonly isPartlyAnswered: boolean;
}

/** Asks until no family is missing. Otherwise it gives the failure that best tells why. */
export type Failover<Server = DnsServer> = (lookup: Progress<Server>) => Promise<ProxyError | undefined>;

const SET_BACK_MS = 30_000;

const isSilence = (error: ProxyError): boolean => reasonOf(error) === 'ETIMEOUT';

/** Puts a server that has just failed at the end. Each is asked for what those before it left open. */
export function workingFirst<Server extends { failedAt: number }>(
  servers: readonly Server[],
  attempts: number,
): Failover<Server> {
  const hasFailed = (server: Server): number => Number(performance.now() - server.failedAt < SET_BACK_MS);
  return async (lookup) => {
    let errors: ProxyError[] = [];
    let candidates = servers.toSorted((a, b) => hasFailed(a) - hasFailed(b));
    for (let attempt = 0; attempt < attempts; attempt++) {
      const silent: Server[] = [];
      for (const server of candidates) {
        errors = await lookup.ask(server);
        if (errors.length === 0) return undefined;
        if (!lookup.isPartlyAnswered) server.failedAt = performance.now();
        // Only silence is worth another attempt: a datagram may have been lost.
        if (errors.some(isSilence)) silent.push(server);
      }
      candidates = silent;
    }
    return errors.at(-1);
  };
}

/**
 * glibc goes on to the next search domain only if the last reply that it kept was a SERVFAIL.
 * Among replies of several kinds, that depends on the order in which they came.
 */
function mostTelling(errors: readonly ProxyError[]): ProxyError | undefined {
  const servfail = errors.find((error) => reasonOf(error) === 'ESERVFAIL');
  if (!servfail) return errors.find(isSilence) ?? errors.at(-1);
  const isMixed = errors.some((error) => ['EREFUSED', 'ENOTIMP'].includes(reasonOf(error) ?? ''));
  return isMixed ? doubted(servfail) : servfail;
}

/** As glibc does: every server in each attempt, and one that answers for either family has the last word. */
export function asListed(servers: readonly DnsServer[], attempts: number, rotates: boolean): Failover {
  let turn = 0;
  return async (lookup) => {
    const first = rotates ? turn++ % servers.length : 0;
    const inOrder = [...servers.slice(first), ...servers.slice(0, first)];
    const failures: ProxyError[] = [];
    for (let attempt = 1; attempt <= attempts; attempt++) {
      for (const server of inOrder) {
        let errors = await lookup.ask(server);
        for (
          let again = attempt;
          again < attempts && lookup.isPartlyAnswered && errors.some(isSilence);
          again++
        )
          errors = await lookup.ask(server);
        if (lookup.isPartlyAnswered || errors.some(isInDoubt)) return errors.find(isInDoubt) ?? errors[0];
        failures.push(...errors);
      }
    }
    return mostTelling(failures);
  };
}
