/** Asks the server where the sites that were just added to a profile get another answer than the profile's. */
import type { Outcome } from '../../outcome/outcome.js';
import { fetchJson, isProblem } from '../api.js';
import { describeDifference } from '../rules/outcome-text.js';
import { type Draft, linesOf } from './draft.js';

/** As many as a message has room for. */
const MAX_ASKED = 3;

export async function exceptionsAfter(profile: string, opened: Draft, saved: Draft): Promise<string[]> {
  const added = (['allow', 'block'] as const).flatMap((action) =>
    linesOf(saved[action])
      .filter((pattern) => !linesOf(opened[action]).includes(pattern))
      .map((pattern) => ({ action, pattern, profile })),
  );
  const sentences = added.slice(0, MAX_ASKED).map(async (rule) => {
    const outcome = await fetchJson<Outcome>('api/outcome', rule);
    const first = isProblem(outcome) ? undefined : outcome.differences.find(({ from }) => from === null);
    return first ? [describeDifference({ ...first, part: first.part ?? rule.pattern }, true)] : [];
  });
  return (await Promise.all(sentences)).flat();
}
