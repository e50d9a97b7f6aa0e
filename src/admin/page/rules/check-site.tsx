/** The box that does what `leproxy explain` does. */
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Explanation, explanationRows } from '../../../routing/explanation.js';
import { withQuery } from '../api.js';
import { Card } from '../components/card.js';
import { Form, Input, Submit } from '../components/form.js';
import { Badge, Facts, Muted } from '../components/text.js';
import { currentView, goTo } from '../state/navigation.js';
import { Store, useStore } from '../state/store.js';
import { fetchAllAgain, useFetch } from '../state/use-fetch.js';
import { EditButton } from './edit-button.js';

/** The query of a destination that was clicked, until the box has taken it. */
const clicked = new Store<string | undefined>(undefined);

/** Explains a destination in the box, and brings that into sight. */
export function checkSite(query: string): void {
  if (currentView.value !== '') goTo('rules');
  clicked.set(query);
}

function Verdict({ answer, asked }: { answer: Explanation; asked: string }): VNode {
  const { destination, decision } = answer;
  const query = new URLSearchParams(asked);
  const person = query.get('user') ?? query.get('client');
  query.set('destination', destination);
  return (
    <>
      <div class="verdict actions">
        <p>
          <b>{destination}</b> is <Badge tone={decision}>{decision}</Badge>
          {person && <Muted> for {person}</Muted>}
        </p>
        <EditButton
          action={decision === 'blocked' ? 'allow' : 'block'}
          query={query.toString()}
          tabIndex={0}
        />
      </div>
      <Facts rows={explanationRows(answer)} />
    </>
  );
}

export function CheckSite(): VNode {
  const [text, setText] = useState('');
  const [asked, setAsked] = useState('');
  const { data, error, isLoading } = useFetch<Explanation>(asked ? withQuery('api/explain', asked) : null);
  const [box, query] = [useRef<HTMLDivElement>(null), useStore(clicked)];

  const ask = (next: string): unknown => (next === asked ? fetchAllAgain() : setAsked(next));
  useEffect(() => {
    if (query === undefined) return;
    clicked.set(undefined);
    setText(new URLSearchParams(query).get('destination') ?? '');
    ask(query);
    // Not the input, which would open a phone's keyboard over the answer.
    box.current?.querySelector('button')?.focus({ preventScroll: true });
    box.current?.scrollIntoView({ block: 'center' });
  }, [query]);

  return (
    <Card title="Check a site">
      <div ref={box}>
        <Form
          id="explain"
          class="toolbar"
          onSubmit={() => ask(`${new URLSearchParams({ destination: text })}`)}
        >
          <Input
            id="destination"
            aria-label="Destination"
            placeholder="A host, host:port or URL"
            inputMode="url"
            required
            value={text}
            onValue={setText}
          />
          <Submit>Explain</Submit>
        </Form>
      </div>
      <div id="explanation" aria-live="polite" aria-busy={isLoading}>
        {error ? (
          <p class="problem">{error}</p>
        ) : data ? (
          <Verdict answer={data} asked={asked} />
        ) : (
          <p class="hint">See which rule decides a destination, and which route it takes.</p>
        )}
      </div>
    </Card>
  );
}
