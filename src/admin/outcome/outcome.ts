/** What holds for a destination or a rule, and for whom. The page reads this file, so it imports only types. */
import type { ExplainedRule, Explanation, Remedy } from '../../routing/explanation.js';

/** What happens to one person who asks for one destination. */
export interface Answer {
  readonly decision: Explanation['decision'];
  /** It follows the decision in a sentence, as in `by ads.example in ads.txt:7`. None where no rule matches. */
  readonly cause: string | null;
  readonly rule: ExplainedRule | null;
  /** The rule from the page, with the opposite action, that would turn the decision. None if no rule can. */
  readonly remedy: Remedy | null;
}

/** An answer other than the one that was pressed, or that most people get. */
export interface Difference extends Omit<Answer, 'remedy'> {
  /** The rules from the page that would end it. */
  readonly remedies: readonly Remedy[];
  /** The part of the pattern that gets this answer. None for all of it. */
  readonly part: string | null;
  /** In words, such as `bob and tablet`. None for all who were asked about. */
  readonly who: string | null;
  /** None if it holds now. */
  readonly from: number | null;
  /** None unless it ends within a week. */
  readonly until: number | null;
}

export interface Outcome {
  /** Those that hold now come first. */
  readonly differences: readonly Difference[];
  /** Sentences on what could not be checked. */
  readonly notes: readonly string[];
}

/** `/api/explain?outcome`. Unlike the explanation, `now` also counts admission, quotas and `--report-only`. */
export interface CheckedSite extends Explanation {
  readonly outcome: Outcome & { readonly now: Answer };
}
