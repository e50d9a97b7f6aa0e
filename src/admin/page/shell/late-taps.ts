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

const movedAt = new WeakMap<Element, number>();

/** Call it before a render, and what it gives after that. */
export function noteMoves(): () => void {
  const rows = navigator.maxTouchPoints > 0 ? [...document.querySelectorAll(ROWS)].filter(isInSight) : [];
  const before = rows.map((row) => [row, row.closest('section'), row.getBoundingClientRect().top] as const);
  return () => {
    for (const [row, card, top] of before) {
      const hasMoved = !row.isConnected || Math.abs(row.getBoundingClientRect().top - top) > SLIGHT_PX;
      if (card && hasMoved) movedAt.set(card, performance.now());
    }
  };
}

export function ignoreLateTaps(): void {
  let late: Element | null = null;
  const buttonOf = ({ target }: Event): Element | null =>
    target instanceof Element ? target.closest(`:is(${ROWS}) button`) : null;

  function onDown(event: PointerEvent): void {
    const card = event.pointerType === 'touch' && buttonOf(event)?.closest('section');
    late =
      card && performance.now() - (movedAt.get(card) ?? -Infinity) < REACTION_MS ? buttonOf(event) : null;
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
