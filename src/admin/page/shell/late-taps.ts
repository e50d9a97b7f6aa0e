/**
 * A finger cannot be seen before it lands, so a row may slide under it at the last moment. Such a tap does nothing.
 * The rows then hold still for the next one.
 */
import { isInSight } from '../state/input.js';
import { tell } from '../state/toast.js';

/** About how long it takes to notice a move, and to stop the hand. */
const REACTION_MS = 500;
const ROWS = 'main section li, main section tbody tr';
/** A row that has moved by less is still under the finger. */
const SLIGHT_PX = 12;

/** For a card, when one of its rows last moved. For a row, when it came into sight. */
const movedAt = new WeakMap<Element, number>();

const rowsInSight = (): Element[] => [...document.querySelectorAll(ROWS)].filter(isInSight);
const topOf = (row: Element): number => row.getBoundingClientRect().top;

/** Call it before a render, and what it gives after that. */
export function noteMoves(): () => void {
  if (navigator.maxTouchPoints === 0) return () => undefined;
  const before = new Map(
    rowsInSight().map((row) => [row, { card: row.closest('section'), top: topOf(row) }]),
  );
  return () => {
    for (const [row, { card, top }] of before)
      if (card && (!row.isConnected || Math.abs(topOf(row) - top) > SLIGHT_PX))
        movedAt.set(card, performance.now());
    for (const row of rowsInSight()) if (!before.has(row)) movedAt.set(row, performance.now());
  };
}

const hasJustMoved = (element: Element | null): boolean =>
  element !== null && performance.now() - (movedAt.get(element) ?? -Infinity) < REACTION_MS;

export function ignoreLateTaps(): void {
  let late: Element | null = null;
  const buttonOf = ({ target }: Event): Element | null =>
    target instanceof Element ? target.closest(`:is(${ROWS}) button`) : null;

  function onDown(event: PointerEvent): void {
    const button = event.pointerType === 'touch' ? buttonOf(event) : null;
    late = button && [button.closest('section'), button.closest(ROWS)].some(hasJustMoved) ? button : null;
  }

  function onClick(event: MouseEvent): void {
    if (!late || late !== buttonOf(event)) return;
    late = null;
    event.stopPropagation();
    tell('The list moved just as you pressed, so nothing was done. Press again.');
  }

  addEventListener('pointerdown', onDown, true);
  addEventListener('click', onClick, true);
}
