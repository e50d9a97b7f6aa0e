/** The latest requests, with a filter and a pause. */
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RecentRequest } from '../../../stats/status.js';
import { askerQuery } from '../askers.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { Input, Select } from '../components/form.js';
import { RowGroup } from '../components/row-group.js';
import { type Column, Table } from '../components/table.js';
import { Badge, Client, Muted, Nothing, type Tone } from '../components/text.js';
import { secondOf } from '../format.js';
import { Destination } from '../rules/destination.js';
import { isTyping } from '../state/input.js';
import { useStatus } from '../state/status.js';

const KINDS = Object.entries({ '': 'Both kinds', connections: 'Connections', dns: 'DNS queries' });
const OUTCOMES = Object.entries({ '': 'All', allowed: 'Allowed', blocked: 'Blocked', failed: 'Failed' });

/** Any other outcome is a failure, and is shown by its own name. */
const NO_FAILURES: Record<string, { tone: Tone; word: string } | undefined> = {
  ok: { tone: 'allowed', word: 'allowed' },
  blocked: { tone: 'blocked', word: 'blocked' },
  challenged: { tone: 'neutral', word: 'asked to log in' },
};

const toneOf = ({ outcome }: RecentRequest): Tone => NO_FAILURES[outcome]?.tone ?? 'failed';
const wordFor = ({ outcome }: RecentRequest): string => NO_FAILURES[outcome]?.word ?? outcome;

const causeOf = ({ cause, safeSearch }: RecentRequest): string | null =>
  safeSearch === undefined ? cause : `safe search at ${safeSearch}`;

function destinationCell(request: RecentRequest): VNode {
  if (!request.destination) return <Muted>turned away</Muted>;
  const action = request.outcome === 'blocked' ? 'allow' : 'block';
  return <Destination destination={request.destination} action={action} asker={askerQuery(request)} />;
}

const COLUMNS: readonly Column<RecentRequest>[] = [
  { title: 'Time', class: 'time', cell: ({ time }) => secondOf(time) },
  { title: 'Client', class: 'client', cell: (request) => <Client {...request} /> },
  {
    title: 'Protocol',
    class: 'protocol',
    cell: ({ protocol, type }) => (type ? `${protocol} ${type}` : protocol),
  },
  { title: 'Destination', class: 'destination', cell: destinationCell },
  {
    title: 'Outcome',
    class: 'outcome',
    cell: (request) => <Badge tone={toneOf(request)}>{wordFor(request)}</Badge>,
  },
  { title: 'Rule or cause', class: 'cause', cell: causeOf },
];

const keyOf = ({ time, user, client, type, destination, outcome }: RecentRequest): string =>
  [time, user, client, type, destination, outcome].join(' ');

function searchable(request: RecentRequest): string {
  const { user, client, device, protocol, type, destination } = request;
  return [user, client, device, protocol, type, destination, wordFor(request), causeOf(request)]
    .join(' ')
    .toLowerCase();
}

function focusFilterOnSlash(event: KeyboardEvent): void {
  if (event.key !== '/' || event.ctrlKey || event.metaKey || isTyping(event)) return;
  event.preventDefault();
  document.getElementById('filter')?.focus();
}

export function Recent(): VNode {
  const { recent, nameServers } = useStatus();
  const [filter, setFilter] = useState('');
  const [kind, setKind] = useState('');
  const [outcome, setOutcome] = useState('');
  const [paused, setPaused] = useState<readonly RecentRequest[]>();
  useEffect(() => {
    addEventListener('keydown', focusFilterOnSlash);
    return () => removeEventListener('keydown', focusFilterOnSlash);
  }, []);

  const requests = paused ?? recent;
  const words = filter.toLowerCase().split(/\s+/);
  const shown = requests.filter(
    (request) =>
      (kind === '' || (kind === 'dns') === (request.protocol === 'dns')) &&
      (outcome === '' || outcome === toneOf(request)) &&
      words.every((word) => searchable(request).includes(word)),
  );
  const why = requests.length > 0 ? 'No request matches.' : 'No requests yet. They appear here as they come.';

  const title = (
    <>
      Recent requests{' '}
      <small id="shown">{shown.length < requests.length && `${shown.length} of ${requests.length}`}</small>
    </>
  );
  const tools = (
    <>
      <Input
        id="filter"
        type="search"
        aria-label="Filter"
        aria-keyshortcuts="/"
        placeholder="Filter by host, client or rule"
        value={filter}
        onValue={setFilter}
      />
      <Select
        aria-label="Kind"
        hidden={nameServers.length === 0}
        options={KINDS}
        value={kind}
        onValue={setKind}
      />
      <Select aria-label="Outcome" options={OUTCOMES} value={outcome} onValue={setOutcome} />
      <Button aria-pressed={paused !== undefined} onPress={() => setPaused(paused ? undefined : recent)}>
        Pause
      </Button>
    </>
  );
  return (
    <Card title={title} tools={tools}>
      <RowGroup id="recent" class="scroller" label="Recent requests">
        <Table
          key={`${kind} ${outcome} ${filter}`}
          columns={COLUMNS}
          rows={shown}
          keyOf={keyOf}
          empty={<Nothing>{why}</Nothing>}
        />
      </RowGroup>
    </Card>
  );
}
