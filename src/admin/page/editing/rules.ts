/** Adds, lists and removes the page's rules. Each step can be undone. */
import type { PageRule } from '../../../config/edits.js';
import type { Explanation, Remedy } from '../../../routing/explanation.js';
import type { Status } from '../../../stats/status.js';
import { fetchJson } from '../api.js';
import { byId, html, onButton, update } from '../dom.js';
import { duration } from '../format.js';
import { hostOf } from '../hosts.js';
import { change, tell } from './change.js';

type Wanted = Pick<PageRule, 'action' | 'pattern' | 'profile'> & { readonly for: string | null };

const DONE = { allow: 'Allowed', block: 'Blocked' };
let proxyTime = 0;
let isPaused = false;

function scopeOf({ profile, endsAt }: PageRule, now: number): string {
  return `for ${profile ?? 'everyone'}, ${endsAt === null ? 'always' : `${duration(endsAt - now)} left`}`;
}

/** @param recheck Gives a remark if the rule turns out not to be enough. */
async function add(wanted: Wanted, recheck?: () => Promise<string>): Promise<boolean> {
  const rule = await change<PageRule>('POST', 'api/rules', wanted);
  if (!rule) return false;
  const remark = (await recheck?.()) ?? '';
  const done = `${DONE[rule.action]} ${rule.pattern} ${scopeOf(rule, rule.createdAt)}.`;
  tell(done + remark, () => void remove(rule.id));
  return true;
}

async function remove(id: string): Promise<void> {
  const rule = await change<PageRule>('DELETE', `api/rules/${encodeURIComponent(id)}`);
  if (!rule) return;
  const { action, pattern, profile, endsAt } = rule;
  const left = endsAt === null ? null : `${Math.max(1, endsAt - proxyTime)}ms`;
  tell(`Removed the rule for ${pattern}.`, () => void add({ action, pattern, profile, for: left }));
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
  if ('error' in answer) return void tell(`That did not work: ${answer.error}`);
  const { destination, decision, rule, remedy } = answer;
  if (decision === 'blocked')
    return remedy ?? void tell(`The page cannot open this: it is blocked by ${rule?.text}.`);
  // A list may block it again when the pause ends.
  if (isPaused) return { pattern: hostOf(destination), profile: null };
  const hint = new URLSearchParams(query).has('client') ? '' : ' If a profile blocks it, pick the person.';
  return void tell(`No rule blocks ${destination} now.${hint}`);
}

/** @param query The destination and the device, and the pattern and profile if the button knows them. */
async function allow(query: string, time: string | null): Promise<void> {
  const given = new URLSearchParams(query);
  const pattern = given.get('pattern');
  const remedy = pattern ? { pattern, profile: given.get('profile') || null } : await findRemedy(query);
  if (remedy) await add({ action: 'allow', ...remedy, for: time }, () => recheck(query, 'allowed'));
}

function block(query: string): Promise<boolean> {
  const pattern = hostOf(new URLSearchParams(query).get('destination') ?? '');
  return add({ action: 'block', pattern, profile: null, for: null }, () => recheck(query, 'blocked'));
}

function item(rule: PageRule, now: number): HTMLElement {
  const { id, action, pattern } = rule;
  return html(
    'li',
    { 'data-key': id },
    html('span', { class: `badge ${action}ed` }, action),
    html('p', {}, html('b', {}, pattern), html('span', { class: 'muted' }, scopeOf(rule, now))),
    html('button', { 'data-remove': id, 'aria-label': `Remove the rule for ${pattern}` }, 'Remove'),
  );
}

export function showRules({ edits: { rules, pausedUntil }, profiles, now }: Status): void {
  proxyTime = now;
  isPaused = pausedUntil !== null;
  const items = rules.map((rule) => item(rule, now)).reverse();
  const empty = html('p', { class: 'hint' }, 'What you allow or block on this page is listed here.');
  update(byId('rules'), items.length > 0 ? html('ul', { class: 'rows' }, ...items) : empty);
  const options = profiles.map((name) => html('option', { value: name, 'data-key': name }, name));
  update(byId('rule-profile'), html('option', { value: '' }, 'Everyone'), ...options);
  byId('rule-profile').hidden = options.length === 0;
}

export function startRules(): void {
  // A double click would add the rule twice, or press the Undo that takes the button's place.
  const unlessRepeated = (event: MouseEvent): void => {
    if (event.detail > 1) event.stopPropagation();
  };
  for (const id of ['failures', 'rules']) byId(id).addEventListener('click', unlessRepeated);
  onButton('data-allow', (query, button) => void allow(query, button.getAttribute('data-for')));
  onButton('data-block', (query) => void block(query));
  onButton('data-remove', (id) => void remove(id));

  byId('new-rule').onsubmit = async (event) => {
    event.preventDefault();
    const field = (name: string): HTMLInputElement => byId(`rule-${name}`);
    // People paste what is in the address bar.
    const pattern = field('pattern')
      .value.trim()
      .replace(/^https?:\/\/([^/?#]*).*/i, '$1');
    const action = field('action').value === 'allow' ? 'allow' : 'block';
    if (
      await add({ action, pattern, profile: field('profile').value || null, for: field('for').value || null })
    )
      field('pattern').value = '';
  };
}
