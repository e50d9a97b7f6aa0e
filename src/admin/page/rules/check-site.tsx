/** The box that does what `leproxy explain` does. */
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { PersonStatus } from '../../../stats/people-report.js';
import type { Status } from '../../../stats/status.js';
import type { CheckedSite } from '../../outcome/outcome.js';
import type { Suggestion } from '../../suggestion.js';
import { withQuery } from '../api.js';
import { askerQuery } from '../askers.js';
import { Card } from '../components/card.js';
import { Form, Input, Select, Submit } from '../components/form.js';
import { compareNames } from '../format.js';
import { currentView, goTo } from '../state/navigation.js';
import { useStatus } from '../state/status.js';
import { Store, useStore } from '../state/store.js';
import { fetchAllAgain, useFetch } from '../state/use-fetch.js';
import { SiteVerdict } from './site-verdict.js';

/** Hours turn, and rules end. */
const REFRESH_MS = 10_000;

/** The query of a destination that was clicked, until the box has taken it. */
const clicked = new Store<string | undefined>(undefined);

/** Explains a destination in the box, and brings that into sight. */
export function checkSite(query: string): void {
  if (currentView.value !== '') goTo('rules');
  clicked.set(query);
}

/** The query for a person, with the ports that they came in on. A user is taken to be where they were last. */
function queryFor({ user, addresses }: PersonStatus, { devices }: Status): string {
  const [client = null] = addresses;
  return askerQuery(devices.find((each) => each.user === user && each.client === client) ?? { user, client });
}

/** For someone whom a click brought along. */
function nameIn(asker: string, { namedDevices }: Status): string | undefined {
  const query = new URLSearchParams(asker);
  const client = query.get('client') ?? '';
  const device = namedDevices.find(({ addresses }) => addresses.includes(client))?.name;
  return query.get('user') ?? device ?? (client || undefined);
}

export function CheckSite(): VNode {
  const status = useStatus();
  const [text, setText] = useState('');
  const [{ destination, asker }, setAsked] = useState({ destination: '', asker: '' });
  const path = withQuery('api/explain', `${asker}&${new URLSearchParams({ destination, outcome: '' })}`);
  const { data, error, isLoading } = useFetch<CheckedSite>(destination ? path : null, REFRESH_MS);
  const { data: people = [] } = useFetch<PersonStatus[]>('api/people', REFRESH_MS);
  // People type the name of an app.
  const isWord = /^[a-z][a-z\d-]*$/i.test(destination.trim());
  const { data: hint } = useFetch<Suggestion>(
    isWord ? withQuery('api/suggest', `text=${destination.trim()}`) : null,
  );
  const [box, query] = [useRef<HTMLDivElement>(null), useStore(clicked)];

  const names = new Map(people.map((each) => [queryFor(each, status), each.device ?? each.person]));
  const name = names.get(asker) ?? nameIn(asker, status);
  const options = [...names].filter(([value, each]) => value !== asker && each !== name);
  if (asker) options.push([asker, name ?? 'Clients of those ports']);
  options.sort(([, a], [, b]) => compareNames(a, b));

  const ask = (next: { destination: string; asker: string }): unknown =>
    next.destination === destination && next.asker === asker ? fetchAllAgain() : setAsked(next);
  useEffect(() => {
    if (query === undefined) return;
    clicked.set(undefined);
    const rest = new URLSearchParams(query);
    const host = rest.get('destination') ?? '';
    rest.delete('destination');
    setText(host);
    ask({ destination: host, asker: rest.toString() });
    // Not the input, which would open a phone's keyboard over the answer.
    box.current?.querySelector('button')?.focus({ preventScroll: true });
    box.current?.scrollIntoView({ block: 'center' });
  }, [query]);

  return (
    <Card title="Check a site">
      <div ref={box}>
        <Form id="explain" class="toolbar" onSubmit={() => ask({ destination: text, asker })}>
          <Input
            id="destination"
            aria-label="Destination"
            placeholder="A host, host:port or URL"
            inputMode="url"
            required
            value={text}
            onValue={setText}
          />
          <Select
            aria-label="Check for"
            hidden={!status.keepsHistory}
            options={[['', 'Everyone'], ...options]}
            value={asker}
            onValue={(value) => ask({ destination: text, asker: value })}
          />
          <Submit>Explain</Submit>
        </Form>
      </div>
      <div id="explanation" aria-live="polite" aria-busy={isLoading}>
        {hint?.warning && <p class="problem">{hint.warning}</p>}
        {error ? (
          <p class="problem">{error}</p>
        ) : data ? (
          <SiteVerdict site={data} asker={asker} name={name} />
        ) : (
          <p class="hint">See which rule decides a destination, and which route it takes.</p>
        )}
      </div>
    </Card>
  );
}
