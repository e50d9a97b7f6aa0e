import type { RefObject } from 'preact';
import { useRef } from 'preact/hooks';
import { isAimedAt } from '../state/input.js';

/** A list that is held takes no new row beyond this. */
const MAX_HELD_ROWS = 1200;

export interface SteadyRow<Row> {
  readonly key: string;
  readonly row: Row;
  /** The server no longer has it. */
  readonly isGone: boolean;
}

/** Rows with the same key are told apart by their order. */
function keyed<Row>(rows: readonly Row[], keyOf: (row: Row) => string): SteadyRow<Row>[] {
  const seen = new Map<string, number>();
  return rows.map((row) => {
    const name = keyOf(row);
    const nth = seen.get(name) ?? 0;
    seen.set(name, nth + 1);
    return { key: `${nth} ${name}`, row, isGone: false };
  });
}

function inPlace<Row>(shown: readonly SteadyRow<Row>[], fresh: readonly SteadyRow<Row>[]): SteadyRow<Row>[] {
  const rows = new Map(shown.map((each) => [each.key, { ...each, isGone: true }]));
  for (const each of fresh) if (rows.has(each.key) || rows.size < MAX_HELD_ROWS) rows.set(each.key, each);
  return [...rows.values()];
}

/**
 * While the pointer, a finger or the focus is in the element that gets `ref`, each row keeps its place. Its content
 * is still fresh, new rows come last, and a row that is gone stays. The next render after that puts them in order.
 */
export function useSteadyRows<Row, E extends Element>(
  rows: readonly Row[],
  keyOf: (row: Row) => string,
): [rows: readonly SteadyRow<Row>[], ref: RefObject<E | null>] {
  const [ref, shown] = [useRef<E>(null), useRef<readonly SteadyRow<Row>[]>([])];
  const fresh = keyed(rows, keyOf);
  shown.current = ref.current && isAimedAt(ref.current) ? inPlace(shown.current, fresh) : fresh;
  return [shown.current, ref];
}
