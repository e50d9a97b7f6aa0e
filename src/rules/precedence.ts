/** Which of the rules that match a destination decides. */
import type { List } from './list-parser.js';
import { bySpecificity, type Pattern } from './pattern.js';
import type { Decision, Rule } from './rule.js';

/** The first step with a match decides. */
export const Step = {
  page: 0,
  hostFlag: 1,
  allowList: 2,
  blockList: 3,
  unlisted: 4,
  anyHostFlag: 5,
  exception: 6,
  listed: 7,
} as const;

export interface Match {
  readonly rule: Rule;
  readonly pattern: Pattern;
  readonly step: number;
  /** It matches but has no say, because of an exception or a closed port. */
  readonly cancelled: boolean;
  /** The list that has it. */
  readonly list?: List;
}

export const NO_RULE: Decision = { allowed: true, rule: undefined, overridden: [] };

export function byPrecedence(a: Match, b: Match): number {
  const blocksLast = Number(a.rule.action === 'block') - Number(b.rule.action === 'block');
  // Equal rules from the page keep their order, in which the newest is first.
  return a.step - b.step || bySpecificity(a.pattern, b.pattern) || (a.step === Step.page ? 0 : blocksLast);
}

/** Whether the port is blocked for any host, as by `:25`. */
export function isPortClosed(matches: readonly Match[]): boolean {
  const anyHost = matches.find(
    ({ step, pattern: { host, ports } }) =>
      step === Step.anyHostFlag || (step === Step.page && host.kind === 'any' && ports),
  );
  return anyHost?.rule.action === 'block' && anyHost.pattern.ports !== undefined;
}

/** A closed port is opened only by an allow that names a port. */
export function keepPortClosed(matches: Match[]): Match[] {
  if (!isPortClosed(matches)) return matches;
  return matches.map((match) =>
    match.rule.action === 'allow' && !match.pattern.ports ? { ...match, cancelled: true } : match,
  );
}

export function decisionOf(matches: readonly Match[]): Decision {
  const rule = matches.find((match) => !match.cancelled)?.rule;
  return rule ? decisionBy(rule, matches) : NO_RULE;
}

/** The decision of one rule. It overrides those of the matches that have the other action. */
export function decisionBy(rule: Rule, matches: readonly Match[]): Decision {
  const overridden = matches.map((match) => match.rule).filter(({ action }) => action !== rule.action);
  return { allowed: rule.action === 'allow', rule, overridden };
}
