/** Adds and removes the page's rules, and pauses the lists. After each step it tells what the server says now holds. */
import type { PageRule } from '../../../config/edits.js';
import type { Remedy } from '../../../routing/explanation.js';
import type { CheckedSite, Outcome } from '../../outcome/outcome.js';
import { fetchJson, isProblem } from '../api.js';
import { duration } from '../format.js';
import { hostOf } from '../hosts.js';
import { change } from '../state/change.js';
import { currentStatus } from '../state/status.js';
import { tell, tellProblem, type ToastAction } from '../state/toast.js';
import {
  describeDifference,
  describeOutcome,
  describeRemedies,
  remediesOf,
  shownOf,
} from './outcome-text.js';

export type Wanted = Pick<PageRule, 'action' | 'pattern' | 'profile'> & { readonly for: string | null };
type Changed = PageRule & { readonly undo: string };

export const VERBS = { allow: 'Allow', block: 'Block' };

/** By a rule's ID, the way to take back the last press that added it. */
const undoIds = new Map<string, string>();

export function scopeOf({ profile, endsAt }: PageRule, now: number): string {
  return `for ${profile ?? 'everyone'}, ${endsAt === null ? 'always' : `${duration(endsAt - now)} left`}`;
}

function closed(): string {
  const text = 'Any open connection that is now blocked was closed.';
  return currentStatus().nameServers.length === 0
    ? text
    : `${text} A device that uses only the name server keeps those that it has.`;
}

async function outcomeOf(
  { action, pattern, profile, endsAt }: PageRule,
  isRemoved = false,
): Promise<Outcome> {
  const query = new URLSearchParams({ action, pattern });
  if (profile !== null) query.set('profile', profile);
  if (isRemoved) query.set('removed', '');
  else if (endsAt !== null) query.set('until', `${Math.round(endsAt)}`);
  // A rule for a profile that is gone changes nothing.
  if (profile !== null && !currentStatus().profiles.includes(profile)) return { differences: [], notes: [] };
  const answer = await fetchJson<Outcome>('api/outcome', query.toString());
  return isProblem(answer)
    ? { differences: [], notes: [`What now holds is not known: ${answer.error}.`] }
    : answer;
}

/** @param blocks The change was meant to block. */
function sentences(first: string, outcome: Outcome, blocks: boolean): string {
  const isIdle = outcome.differences.some(({ who, part, from }) => !who && !part && from === null);
  return [first, ...describeOutcome(outcome), ...(blocks && !isIdle ? [closed()] : [])].join(' ');
}

async function tellRemoved(rule: PageRule, undo?: () => unknown): Promise<void> {
  const first = `Removed the rule for ${rule.pattern}.`;
  tell(sentences(first, await outcomeOf(rule, true), rule.action === 'allow'), undo);
}

/** The last one first. */
async function takeBack(ids: readonly string[]): Promise<void> {
  let last: { removed: PageRule[]; restored: PageRule[] } | undefined;
  for (const id of ids.toReversed()) {
    for (const [rule, undo] of undoIds) if (undo === id) undoIds.delete(rule);
    last = await change('POST', `api/undo/${id}`);
    if (!last) return;
  }
  const [restored, removed] = [last?.restored.at(-1), last?.removed[0]];
  if (!restored) return removed ? tellRemoved(removed) : tell('That rule has ended meanwhile.');
  const first = `Put back the rule to ${restored.action} ${restored.pattern} ${scopeOf(restored, currentStatus().now)}.`;
  tell(sentences(first, await outcomeOf(restored), restored.action === 'block'));
}

async function post(wanted: Wanted): Promise<Changed | undefined> {
  const rule = await change<Changed>('POST', 'api/rules?undo', { ...wanted, close: true });
  if (rule) undoIds.set(rule.id, rule.undo);
  return rule;
}

/** Tells how far the pressed rule gets, and offers the rules that would take it the rest of the way. */
async function tellAdded(pressed: PageRule, time: string | null, added: readonly Changed[]): Promise<void> {
  const { action, pattern } = pressed;
  const outcome = await outcomeOf(pressed);
  const isPartial = outcome.differences.some(({ part, from }) => part === null && from === null);
  const what =
    added[0] === pressed
      ? `${pattern} ${scopeOf(pressed, pressed.createdAt)}`
      : `${describeRemedies(added, '')} too`;
  const first = isPartial ? `Added a rule to ${action} ${what}.` : `${VERBS[action]}ed ${what}.`;
  // An allow by day is no reason to offer one for bedtime.
  const remedies = remediesOf(shownOf(outcome).filter(({ from }) => action === 'block' || from === null));
  const offer = {
    label: `${VERBS[action]} ${describeRemedies(remedies, pattern)} too`,
    run: () => addRules(action, remedies, time, pressed),
  };
  const undo = (): Promise<void> => takeBack(added.map((each) => each.undo));
  tell(sentences(first, outcome, action === 'block'), undo, remedies.length > 0 ? [offer] : []);
}

/** @param pressed The rule that these are to complete. */
export async function addRules(
  action: PageRule['action'],
  remedies: readonly Remedy[],
  time: string | null,
  pressed?: PageRule,
): Promise<boolean> {
  const added: Changed[] = [];
  for (const { pattern, profile } of remedies) {
    const rule = await post({ action, pattern, profile, for: time });
    if (!rule) return false;
    added.push(rule);
  }
  if (added[0]) await tellAdded(pressed ?? added[0], time, added);
  return true;
}

export function addRule({ action, pattern, profile, for: time }: Wanted): Promise<boolean> {
  return addRules(action, [{ pattern, profile }], time);
}

export async function removeRule(id: string): Promise<void> {
  const rule = await change<Changed>('DELETE', `api/rules/${encodeURIComponent(id)}?undo`, { close: true });
  if (rule) await tellRemoved(rule, () => takeBack([rule.undo]));
}

/** A rule that was not added in this tab is removed. */
export function undoRule(id: string): Promise<void> {
  const undo = undoIds.get(id);
  return undo === undefined ? removeRule(id) : takeBack([undo]);
}

/** Says whom it is blocked for, as the rule has to be in their profile. */
function tellNotBlocked({ destination, outcome }: CheckedSite): void {
  const shown = shownOf(outcome);
  const remedies = remediesOf(shown);
  const offer: ToastAction = {
    label: `Allow ${describeRemedies(remedies, hostOf(destination))}`,
    run: () => addRules('allow', remedies, null),
  };
  const first =
    shown.length > 0 ? `${destination} is allowed, with exceptions.` : `No rule blocks ${destination} now.`;
  tell(
    [first, ...shown.map((each) => describeDifference(each, false))].join(' '),
    undefined,
    remedies.length > 0 ? [offer] : [],
  );
}

/** @param query The destination and the device, as `api/explain` takes them. */
export async function allow(query: string): Promise<void> {
  const site = await fetchJson<CheckedSite>('api/explain', `${query}&remedy&outcome`);
  if (isProblem(site)) return tellProblem(site.error);
  const { now } = site.outcome;
  const remedy = (now.decision === 'blocked' ? now.remedy : null) ?? site.remedy;
  if (remedy) await addRules('allow', [remedy], null);
  else if (now.decision === 'blocked') tell(`The page cannot open this: it is blocked ${now.cause}.`);
  // A list may block it again when the pause ends.
  else if (currentStatus().edits.pausedUntil !== null)
    await addRules('allow', [{ pattern: hostOf(site.destination), profile: null }], null);
  else tellNotBlocked(site);
}

export async function block(query: string): Promise<void> {
  const pattern = hostOf(new URLSearchParams(query).get('destination') ?? '');
  await addRules('block', [{ pattern, profile: null }], null);
}

export async function pause(time: string): Promise<void> {
  await change('POST', 'api/pause', { for: time, close: true });
}

export async function resume(): Promise<void> {
  if (!(await change('DELETE', 'api/pause', { close: true }))) return;
  tell(currentStatus().reportOnly ? 'The pause is over.' : `The pause is over. ${closed()}`);
}
