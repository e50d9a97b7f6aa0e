/** Where a device is sent for a name whose route is an upstream. */
import { type Address, isLoopback, isUnspecified, parseSystemAddress } from '../../net/address.js';
import { TRANSPARENT } from '../../net/listener.js';
import type { ListenerTable } from '../../net/listener-table.js';
import { ipv4Beside, sourceFor } from '../../net/this-machine.js';

/** A device may ask over IPv6, and connect over IPv4. */
function addressesFacing(client: Address, reachedHost: string | undefined): Address[] {
  const found: Address[] = [];
  try {
    const reached = reachedHost === undefined ? sourceFor(client) : parseSystemAddress(reachedHost);
    // A record has no zone, so a link-local address in it is of no use.
    if (reached && !reached.text.includes('%')) found.push(reached);
    const beside = reached?.family === 6 && ipv4Beside(reached);
    if (beside) found.push(beside);
  } catch {
    // There is no way to the client, or a sandbox hides the interfaces.
  }
  return found;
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
  const facing = addressesFacing(client, reachedHost);
  const candidates = own.all().flatMap(({ kind, endpoint }) => {
    const bound = kind === TRANSPARENT.kind && 'host' in endpoint && parseSystemAddress(endpoint.host);
    if (!bound) return [];
    if (!isUnspecified(bound)) return isLoopback(bound) && !isLoopback(client) ? [] : [bound];
    return facing.filter(({ family }) => family <= bound.family);
  });
  return [4, 6].flatMap((family) => {
    const ofFamily = candidates.filter((each) => each.family === family);
    return ofFamily.find(({ text }) => facing.some((each) => each.text === text)) ?? ofFamily[0] ?? [];
  });
}
