/** How the rules of profiles and everyone's rules make one decision. */
import { decisionBy, decisionOf, isPortClosed, type Match, Step } from './precedence.js';
import type { Decision, Rule } from './rule.js';

/**
 * An `@@` line only takes back entries of the block lists beside it, and a line of `allow-only` only what that file
 * would block. So these lift nothing of everyone's.
 */
const LIFT_NOTHING: readonly number[] = [Step.exception, Step.listed];

function liftingRule(matches: readonly Match[], portClosed: boolean): Rule | undefined {
  return matches.find(
    ({ rule, step, pattern, cancelled }) =>
      rule.action === 'allow' && !cancelled && !LIFT_NOTHING.includes(step) && (!portClosed || pattern.ports),
  )?.rule;
}

/**
 * A block by any profile wins. Else an allow by one lifts everyone's blocks. Else everyone's rules decide.
 * @param profiles The matches of each profile in force, the deciding ones first.
 */
export function decisionWithProfiles(
  everyone: readonly Match[],
  profiles: readonly (readonly Match[])[],
): Decision {
  if (profiles.every((matches) => matches.length === 0)) return decisionOf(everyone);
  const portClosed = isPortClosed(everyone);
  const rule =
    profiles.map(decisionOf).find(({ allowed }) => !allowed)?.rule ??
    profiles.map((matches) => liftingRule(matches, portClosed)).find((each) => each) ??
    decisionOf(everyone).rule;
  return rule ? decisionBy(rule, [...profiles.flat(), ...everyone]) : decisionOf(profiles.flat());
}
