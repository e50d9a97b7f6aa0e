import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PersonSummary } from '../../../stats/status.js';
import { Card } from '../components/card.js';
import { RowGroup } from '../components/row-group.js';
import { BYTE_COLUMNS, type Column, Table } from '../components/table.js';
import { Nothing } from '../components/text.js';
import { count } from '../format.js';
import type { Period } from '../state/period.js';
import { useStatus } from '../state/status.js';
import { NO_TRAFFIC, PersonDialog, QuotaMeter } from './person-dialog.js';

export function PeopleTable({ period }: { period: Period }): VNode {
  const status = useStatus();
  const [picked, setPicked] = useState<string>();

  const nameCell = ({ person }: PersonSummary): VNode => (
    <>
      <button class="host" data-person={person} tabIndex={-1} onClick={() => setPicked(person)}>
        {person}
      </button>
      {status.people
        .find((each) => each.person === person)
        ?.quotas.map((quota) => (
          <QuotaMeter {...quota} />
        ))}
    </>
  );
  const columns: Column<PersonSummary>[] = [
    { title: 'Person', class: 'user', cell: nameCell },
    { title: 'Requests', class: 'number', cell: ({ requests }) => count(requests) },
    ...BYTE_COLUMNS,
  ];
  const { people } = period.top;
  // Someone who has used up a quota has no traffic any more, and must still be found.
  const idle = status.people.filter(
    ({ person, quotas }) => quotas.length > 0 && !people.some((each) => each.person === person),
  );

  return (
    <Card title="People">
      <RowGroup id="users" class="scroller" label="People">
        <Table
          key={period.name}
          columns={columns}
          rows={[...people, ...idle.map(({ person }) => ({ person, ...NO_TRAFFIC }))]}
          keyOf={({ person }) => person}
          empty={<Nothing>Nobody used it {period.name}.</Nothing>}
        />
      </RowGroup>
      {picked !== undefined && (
        <PersonDialog person={picked} period={period} onClose={() => setPicked(undefined)} />
      )}
    </Card>
  );
}
