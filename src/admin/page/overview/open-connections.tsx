import type { VNode } from 'preact';
import type { OpenTransfer } from '../../../stats/status.js';
import { askerQuery } from '../askers.js';
import { Card } from '../components/card.js';
import { RowGroup } from '../components/row-group.js';
import { BYTE_COLUMNS, type Column, Table } from '../components/table.js';
import { Client, Nothing } from '../components/text.js';
import { duration } from '../format.js';
import { Destination } from '../rules/destination.js';
import { useStatus } from '../state/status.js';

const keyOf = ({ since, client, destination }: OpenTransfer): string => `${since} ${client} ${destination}`;

export function OpenConnections(): VNode {
  const { open, now } = useStatus();
  const columns: Column<OpenTransfer>[] = [
    { title: 'Open for', class: 'time', cell: ({ since }) => duration(now - since) },
    { title: 'Client', class: 'client', cell: (transfer) => <Client {...transfer} /> },
    { title: 'Protocol', class: 'protocol', cell: ({ protocol }) => protocol },
    {
      title: 'Destination',
      class: 'destination',
      cell: (transfer) => (
        <Destination destination={transfer.destination} action="block" asker={askerQuery(transfer)} />
      ),
    },
    ...BYTE_COLUMNS,
  ];
  return (
    <Card
      folds
      title={
        <>
          Open connections <small>largest first</small>
        </>
      }
    >
      <RowGroup id="open" class="scroller" label="Open connections">
        <Table
          columns={columns}
          rows={open}
          keyOf={keyOf}
          empty={<Nothing>No tunnel or transfer is open.</Nothing>}
        />
      </RowGroup>
    </Card>
  );
}
