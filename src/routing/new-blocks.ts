import { reject } from '../connectors/reject.js';
import { PAGE_SOURCE } from '../rules/rule.js';
import { type PagePattern, RuleSet } from '../rules/rule-set.js';
import { onlyExit, Router } from './router.js';
import type { Question } from './verdict.js';

interface DatedRule extends PagePattern {
  readonly id: string;
  readonly profile: string | null;
  readonly createdAt: number;
}

/** Says whether a block that a change has added from the page, or given again, matches by itself. */
export function matchesNewBlock(
  before: readonly DatedRule[],
  after: readonly DatedRule[],
): (question: Question) => boolean {
  const known = new Map(before.map(({ id, createdAt }) => [id, createdAt]));
  const added = after.filter(
    ({ id, action, createdAt }) => action === 'block' && known.get(id) !== createdAt,
  );
  const rulesOf = (scope: string | null): RuleSet =>
    new RuleSet({ page: added.filter(({ profile }) => profile === scope) });
  const router = new Router(onlyExit(reject('it only decides')), {
    rules: rulesOf(null),
    profileRules: new Map(
      added.flatMap(({ profile }) => (profile === null ? [] : [[profile, rulesOf(profile)]])),
    ),
    checksAliases: true,
    checksHellos: true,
  });
  return (question) => router.decide({ ...question, use: 'tunnel' }).blocked?.rule.source === PAGE_SOURCE;
}
