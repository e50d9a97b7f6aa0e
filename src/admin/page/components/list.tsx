import type { ComponentChildren, VNode } from 'preact';
import { IsGone } from './button.js';
import { useSteadyRows } from './steady-rows.js';

interface ListProps<Row> {
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string;
  readonly empty: VNode | null;
  readonly class?: string;
  /** Gives the content of one item. */
  readonly children: (row: Row) => ComponentChildren;
}

/** A list that holds still. The buttons of a row that is gone take no press. */
export function List<Row>({
  rows,
  keyOf,
  empty,
  class: name = 'rows',
  children,
}: ListProps<Row>): VNode | null {
  const [shown, ref] = useSteadyRows<Row, HTMLUListElement>(rows, keyOf);
  if (shown.length === 0) return empty;
  return (
    <ul ref={ref} class={name}>
      {shown.map(({ key, row, isGone }) => (
        <li key={key} data-key={keyOf(row)} class={isGone ? 'gone' : undefined}>
          <IsGone.Provider value={isGone}>{children(row)}</IsGone.Provider>
        </li>
      ))}
    </ul>
  );
}
