/** The box that does what `leproxy explain` does. */
import { type Explanation, explanationRows } from '../../routing/explanation.js';
import { fetchJson } from './api.js';
import { byId, html, onButton, update } from './dom.js';
import { badge, editButton, facts, muted } from './parts.js';

export function startExplain(): void {
  const [form, input, output] = [byId('explain'), byId<HTMLInputElement>('destination'), byId('explanation')];
  let query = new URLSearchParams();

  async function explain(): Promise<void> {
    const asked = query;
    output.ariaBusy = 'true';
    const answer = await fetchJson<Explanation>('api/explain', asked.toString());
    if (asked !== query) return;
    output.ariaBusy = 'false';
    if ('error' in answer) return update(output, html('p', { class: 'problem' }, answer.error));
    const { destination, decision } = answer;
    const person = query.get('user') ?? query.get('client');
    query.set('destination', destination);
    const verdict = [html('b', {}, destination), ' is ', badge(decision, decision)];
    update(
      output,
      html(
        'div',
        { class: 'verdict actions' },
        html('p', {}, ...verdict, person ? muted(` for ${person}`) : null),
        editButton(decision === 'blocked' ? 'allow' : 'block', query.toString(), 0),
      ),
      facts(explanationRows(answer)),
    );
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    query = new URLSearchParams({ destination: input.value });
    void explain();
  };
  onButton('data-explain', (clicked, button) => {
    query = new URLSearchParams(clicked);
    input.value = query.get('destination') ?? '';
    button.closest('dialog')?.close();
    // Not the input, which would open a phone's keyboard over the answer.
    form.querySelector('button')?.focus({ preventScroll: true });
    form.scrollIntoView({ block: 'center' });
    void explain();
  });
  document.addEventListener('edited', () => query.has('destination') && void explain());
}
