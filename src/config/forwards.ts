/** The values of `--forward`. */
import { isUnspecified, LOOPBACK_4, parseSystemAddress } from '../net/address.js';
import { Destination, isLocalhost } from '../net/destination.js';
import { FORWARD } from '../net/listener.js';
import { ListenerTable } from '../net/listener-table.js';
import { invalid } from '../net/proxy-error.js';
import { UsageError } from '../net/usage-error.js';
import { ipEndpoint } from './values.js';

export interface Forward {
  readonly endpoint: { readonly host: string; readonly port: number };
  /** As `host:port`. */
  readonly destination: string;
}

/** Reads `[IP:]PORT=HOST:PORT`. */
export function parseForward(text: string): Forward {
  const [, ip = '127.0.0.1', port, destination] = /^(?:([^=]+):|:)?(\d+)=([^=]+)$/.exec(text) ?? [];
  if (port === undefined || destination === undefined)
    throw invalid('it must read [IP:]PORT=HOST:PORT, such as 5432=db.example:5432');
  if (Number(port) > 65535) throw invalid('the port must be 0 to 65535');
  return { endpoint: ipEndpoint(`${ip}:${port}`), destination: Destination.parse(destination).toString() };
}

function sharePort({ endpoint: one }: Forward, { endpoint: other }: Forward): boolean {
  const [a, b] = [one, other].map(({ host }) => parseSystemAddress(host));
  const overlap = one.host === other.host || (a && b && a.family === b.family && [a, b].some(isUnspecified));
  return one.port !== 0 && one.port === other.port && overlap === true;
}

/**
 * Throws a `UsageError` for forwards that could never work.
 * @param hasUpstream Behind one, this machine's addresses may be another's.
 */
export function checkForwards(forwards: readonly Forward[], hasUpstream: boolean): void {
  const table = new ListenerTable(forwards.map((each) => ({ ...FORWARD, ...each })));
  for (const [index, forward] of forwards.entries()) {
    if (forwards.slice(0, index).some((earlier) => sharePort(earlier, forward)))
      throw new UsageError(`--forward: there are two on port ${forward.endpoint.port}; give each its own`);
    const {
      host,
      port,
      address = isLocalhost(host) ? LOOPBACK_4 : undefined,
    } = Destination.parse(forward.destination);
    const reached = address && table.find(address, port);
    if (!reached || hasUpstream) continue;
    const which = reached.endpoint === forward.endpoint ? 'itself' : 'another forward';
    throw new UsageError(
      `--forward: the one to ${forward.destination} leads to ${which}; listen on a port other than ${port}`,
    );
  }
}
