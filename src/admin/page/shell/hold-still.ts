/**
 * Keeps what is under the pointer or has the focus in its place, when a notice appears or a card above it grows.
 * The page scrolls by as much. Where it cannot, it gets padding for as long as that is needed.
 */
import { options } from 'preact';
import { aimedAt } from '../state/input.js';
import { noteMoves } from './late-taps.js';

const topOf = (element: Element): number => element.getBoundingClientRect().top;

/** An element and those around it, up to the view or the dialog. The first that outlasts a render is held. */
function placesOf(element: Element | null): [Element, number][] {
  if (!element || element.matches('main, dialog')) return [];
  return [[element, topOf(element)], ...placesOf(element.parentElement)];
}

function setPadding(top: number, bottom: number): void {
  document.querySelector('main')?.style.setProperty('padding-block', `${top}px ${bottom}px`);
}

function putBack(element: Element, top: number): void {
  const drift = (): number => Math.round(topOf(element) - top);
  const dialog = element.closest('dialog');
  if (dialog) return dialog.scrollBy(0, drift());
  if (drift() !== 0) scrollBy(0, drift());
  const left = drift();
  if (left === 0) return;
  // A view that is shorter than the window has to fill it before it scrolls.
  const unfilled = Math.max(0, innerHeight - document.body.offsetHeight);
  setPadding(Math.max(0, -left), left > 0 ? left + unfilled : 0);
  scrollBy(0, drift());
}

export function holdStill(): void {
  options.debounceRendering = (render) =>
    queueMicrotask(() => {
      const target = aimedAt().find(
        (element) => element.closest('main > *, dialog') && !element.closest('#toast'),
      );
      const places = placesOf(target ?? null);
      const noteMoved = noteMoves();
      render();
      setPadding(0, 0);
      const place = places.find(([element]) => element.getClientRects().length > 0);
      if (place) putBack(...place);
      noteMoved();
    });
}
