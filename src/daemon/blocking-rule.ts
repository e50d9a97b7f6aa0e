/** Asks the rules about a request without making it, for `--report-only`, `--check-sni` and `check --replay`. */
import { parseSystemAddress } from '../net/address.js';
import type { Destination } from '../net/destination.js';
import type { Policy } from '../rules/policy.js';
import type { Rule } from '../rules/rule-set.js';
import type { Routing } from '../routing/router.js';

/** @param resolved What the name resolved to, if that is known. Nothing is looked up. */
export function blockingRule(
  { policy, routing }: { readonly policy: Policy; readonly routing: Routing },
  destination: Destination,
  { local, profiles }: { readonly local: boolean; readonly profiles: readonly string[] },
  resolved?: string,
): Rule | undefined {
  const byName = policy.check(destination, local, profiles);
  if (!byName.allowed) return byName.rule;
  const { via, match } = routing.find(destination, profiles);
  if (via === 'reject') return { action: 'block', text: match ?? '', source: 'a route to reject' };
  const address = resolved === undefined ? undefined : parseSystemAddress(resolved);
  const byAddress = address && policy.checkAddress(address, destination.port, local, profiles);
  return byAddress?.allowed === false ? byAddress.rule : undefined;
}
