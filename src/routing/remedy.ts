/** The rule from the status page that would lift a block. */
import { bracketed } from '../net/address.js';
import { ANY_PORT, type Destination, parseHost } from '../net/destination.js';
import type { Remedy } from './explanation.js';
import type { Block } from './verdict.js';

/** The page opens none of these, and changes no route. */
const GUARDS = ['built-in', '--block-private', '--proxy-protocol', '--check-sni'];

/** @param destination For a block by the TLS hello, the name in that. */
export function remedyFor(
  { host, port }: Destination,
  { rule, address, deniesName }: Pick<Block, 'rule' | 'address' | 'deniesName'>,
): Remedy | null {
  // The guard against browsers' own DNS is the one that an allow for the name lifts.
  if (!deniesName && (GUARDS.includes(rule.source) || rule.source.startsWith('a route to '))) return null;
  // No pattern names the root, or a name that reads like an address.
  if (port === ANY_PORT && !address && parseHost(host) !== host) return null;
  // A port that is blocked for every host is opened only by a rule that names it.
  const onPort = /^\**:\d/.test(rule.text) ? `:${port}` : '';
  return { pattern: bracketed(address?.text ?? host) + onPort, profile: rule.profile ?? null };
}
