import type { ComponentChildren, VNode } from 'preact';
import type { Traffic } from '../../../stats/status.js';
import { bytes } from '../format.js';
import { useSteadyRows } from './steady-rows.js';

export interface Column<Row> {
  readonly title: string;
  readonly class: string;
  readonly cell: (row: Row) => ComponentChildren;
}

export const BYTE_COLUMNS: readonly Column<Traffic>[] = [
  { title: 'Received', class: 'number received', cell: ({ bytesDown }) => bytes(bytesDown) },
  { title: 'Sent', class: 'number sent', cell: ({ bytesUp }) => bytes(bytesUp) },
];

interface TableProps<Row> {
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string;
  readonly empty: VNode | null;
}

/** A table that holds still. */
export function Table<Row>({ columns, rows, keyOf, empty }: TableProps<Row>): VNode | null {
  const [shown, ref] = useSteadyRows<Row, HTMLTableSectionElement>(rows, keyOf);
  if (shown.length === 0) return empty;
  return (
    <table>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column.title} class={column.class} scope="col">
              {column.title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody ref={ref}>
        {shown.map(({ key, row, isGone }) => (
          <tr key={key} class={isGone ? 'gone' : undefined}>
            {columns.map((column) => (
              <td key={column.title} class={column.class}>
                {column.cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
