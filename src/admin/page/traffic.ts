/** What the proxy is used for: the top hosts, and the connections that are open. */
import type { OpenTransfer, Status } from '../../stats/status.js';
import { byId, update } from './dom.js';
import { duration } from './format.js';
import {
  askerQuery,
  BYTE_COLUMNS,
  type Column,
  listenerQuery,
  nothing,
  ranking,
  table,
  who,
  withButton,
} from './parts.js';
import type { Period } from './period.js';

export function showOpen({ open, now }: Status): void {
  const columns: Column<OpenTransfer>[] = [
    { title: 'Open for', class: 'time', cell: ({ since }) => duration(now - since) },
    { title: 'Client', class: 'client', cell: who },
    { title: 'Protocol', class: 'protocol', cell: ({ protocol }) => protocol },
    {
      title: 'Destination',
      class: 'destination',
      cell: (transfer) => withButton(transfer.destination, 'block', askerQuery(transfer)),
    },
    ...BYTE_COLUMNS,
  ];
  const keyOf = ({ client, destination }: OpenTransfer): string => `${client} ${destination}`;
  update(
    byId('open'),
    open.length > 0 ? table(columns, open, keyOf) : nothing('No tunnel or transfer is open.'),
  );
}

export function showTopHosts({ listeners }: Status, { top, name }: Period): void {
  update(
    byId('most-blocked'),
    ranking(top.mostBlocked, `Nothing was blocked ${name}.`, 'allow', listenerQuery(listeners)),
  );
  update(byId('most-used'), ranking(top.mostUsed, `No host was reached ${name}.`, 'block'));
}
