/** Adds and removes the page's rules, and pauses the lists. Each step can be undone. */
import type { PageRule } from '../../../config/edits.js';
import type { Explanation, Remedy } from '../../../routing/explanation.js';
import { fetchJson } from '../api.js';
import { duration } from '../format.js';
import { hostOf } from '../hosts.js';
import { change } from '../state/change.js';
import { currentStatus } from '../state/status.js';
import { tell, tellProblem } from '../state/toast.js';

type Wanted = Pick<PageRule, 'action' | 'pattern' | 'profile'> & { readonly for: string | null };

const DONE = { allow: 'Allowed', block: 'Blocked' };

export function scopeOf({ profile, endsAt }: PageRule, now: number): string {
  return `for ${profile ?? 'everyone'}, ${endsAt === null ? 'always' : `${duration(endsAt - now)} left`}`;
}

/** @param recheck Gives a remark if the rule turns out not to be enough. */
export async function addRule(wanted: Wanted, recheck?: () => Promise<string>): Promise<boolean> {
  const rule = await change<PageRule>('POST', 'api/rules', wanted);
  if (!rule) return false;
  const remark = (await recheck?.()) ?? '';
  const done = `${DONE[rule.action]} ${rule.pattern} ${scopeOf(rule, rule.createdAt)}.`;
  tell(done + remark, () => removeRule(rule.id));
  return true;
}

export async function removeRule(id: string): Promise<void> {
  const rule = await change<PageRule>('DELETE', `api/rules/${encodeURIComponent(id)}`);
  if (!rule) return;
  const { action, pattern, profile, endsAt } = rule;
  const left = endsAt === null ? null : `${Math.max(1, endsAt - currentStatus().now)}ms`;
  tell(`Removed the rule for ${pattern}.`, () => addRule({ action, pattern, profile, for: left }));
}

/** Says so if another rule, such as a profile's, still decides otherwise. */
async function recheck(query: string, wanted: Explanation['decision']): Promise<string> {
  const answer = await fetchJson<Explanation>('api/explain', query);
  if ('error' in answer || answer.decision === wanted || !answer.rule) return '';
  const { text, source, profile } = answer.rule;
  return ` It is still ${answer.decision} by ${text} (${profile ? `profile ${profile}, ` : ''}${source}).`;
}

/** Asks which rule is in the way, since the new rule has to be in that rule's profile. */
async function findRemedy(query: string): Promise<Remedy | undefined> {
  const answer = await fetchJson<Explanation>('api/explain', `${query}&remedy`);
  if ('error' in answer) return void tellProblem(answer.error);
  const { destination, decision, rule, remedy } = answer;
  if (decision === 'blocked')
    return remedy ?? void tell(`The page cannot open this: it is blocked by ${rule?.text}.`);
  // A list may block it again when the pause ends.
  if (currentStatus().edits.pausedUntil !== null) return { pattern: hostOf(destination), profile: null };
  const hint = new URLSearchParams(query).has('client') ? '' : ' If a profile blocks it, pick the person.';
  return void tell(`No rule blocks ${destination} now.${hint}`);
}

/** @param query The destination and the device, as `api/explain` takes them. */
export async function allow(query: string, time: string | null = null, known?: Remedy): Promise<void> {
  const remedy = known ?? (await findRemedy(query));
  if (remedy) await addRule({ action: 'allow', ...remedy, for: time }, () => recheck(query, 'allowed'));
}

export async function block(query: string): Promise<void> {
  const pattern = hostOf(new URLSearchParams(query).get('destination') ?? '');
  await addRule({ action: 'block', pattern, profile: null, for: null }, () => recheck(query, 'blocked'));
}

export async function pause(time: string): Promise<void> {
  await change('POST', 'api/pause', { for: time });
}

export async function resume(): Promise<void> {
  await change('DELETE', 'api/pause');
}
