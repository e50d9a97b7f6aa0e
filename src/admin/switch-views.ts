/** What `/api/services` and `/api/safe-search` give. The page reads this file, so it imports only types. */
import type { ExplainedRule } from '../routing/explanation.js';
import type { Service } from '../rules/services/table.js';

/** A service, with what holds for everyone or for the people of one profile while it is in force. */
export interface ServiceView extends Service {
  /** How many of its hosts. */
  readonly blocked: 'all' | 'some' | 'none';
  /** The rule that blocks the first of those. */
  readonly rule: ExplainedRule | null;
  /** The page's rule that blocks the service for these people, even if another one decides. */
  readonly ruleId: string | null;
  /** If it is blocked for everyone, the profiles that let some of it through. */
  readonly allowedIn: readonly string[];
}

export interface SafeSearchView {
  readonly enabled: boolean;
  /** What the switch cannot overrule: the config or a flag, or for a profile that it is on for everyone. */
  readonly fixedBy: 'config' | 'everyone' | null;
  /** The profiles that have it themselves. */
  readonly inProfiles: readonly string[];
}
