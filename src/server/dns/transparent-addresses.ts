/** Where a device is sent for a name whose route is an upstream. */
import { type Address, isLoopback, isUnspecified, parseSystemAddress } from '../../net/address.js';
import { TRANSPARENT } from '../../net/listener.js';
import type { ListenerTable } from '../../net/listener-table.js';
import { sourceFor } from '../../net/this-machine.js';

function addressFacing(client: Address): Address | undefined {
  try {
    return sourceFor(client);
  } catch {
    return undefined;
  }
}

/**
 * The address of a transparent port that this client can reach, for each family that has one.
 * @param reachedHost The address that the query came to, if that is known.
 */
export function transparentAddresses(
  own: ListenerTable,
  client: Address,
  reachedHost: string | undefined,
): Address[] {
  const reached = reachedHost === undefined ? addressFacing(client) : parseSystemAddress(reachedHost);
  const candidates = own.all().flatMap(({ kind, endpoint }) => {
    const bound = kind === TRANSPARENT.kind && 'host' in endpoint && parseSystemAddress(endpoint.host);
    if (!bound) return [];
    if (!isUnspecified(bound)) return isLoopback(bound) && !isLoopback(client) ? [] : [bound];
    return reached && reached.family <= bound.family ? [reached] : [];
  });
  return [4, 6].flatMap((family) => {
    const ofFamily = candidates.filter((each) => each.family === family);
    return ofFamily.find(({ bits }) => bits === reached?.bits) ?? ofFamily[0] ?? [];
  });
}
