/** Where the pointer, a finger or the keyboard's focus is, so that nothing there moves. */

/** A finger cannot be seen before it lands. One that has just scrolled or tapped is likely to tap next. */
const FINGER_NEAR_MS = 4000;

let mouse: { x: number; y: number } | undefined;
let finger: { target: Element; at: number } | undefined;
let last: 'pointer' | 'keyboard' = 'keyboard';

export function followInput(): void {
  const onPointer = ({ pointerType, clientX: x, clientY: y, target }: PointerEvent): void => {
    last = 'pointer';
    mouse = pointerType === 'touch' ? undefined : { x, y };
    finger = !mouse && target instanceof Element ? { target, at: performance.now() } : undefined;
  };
  const early = { capture: true, passive: true };
  addEventListener('pointermove', onPointer, early);
  addEventListener('pointerdown', onPointer, early);
  for (const type of ['touchmove', 'touchend'])
    addEventListener(type, () => finger && (finger.at = performance.now()), early);
  addEventListener('keydown', () => (last = 'keyboard'), early);
  document.documentElement.addEventListener('mouseleave', () => (mouse = undefined));
}

const isFingerNear = (): boolean => finger !== undefined && performance.now() - finger.at < FINGER_NEAR_MS;

const underMouse = (): Element | null => (mouse ? document.elementFromPoint(mouse.x, mouse.y) : null);

/** A button that was clicked has the focus too, but nobody is about to press Enter on it. */
const keyboardFocus = (): Element | null => document.querySelector(':focus-visible:not(main)');

export function isInSight(element: Element): boolean {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

/** Whether the next press may be meant for something in this element. */
export function isAimedAt(element: Element): boolean {
  return (
    element.contains(underMouse()) ||
    element.contains(keyboardFocus()) ||
    (isFingerNear() && isInSight(element))
  );
}

/** What the next press may be meant for, the likeliest first. */
export function aimedAt(): Element[] {
  const pointed = isFingerNear() ? finger?.target : underMouse();
  const both = last === 'pointer' ? [pointed, keyboardFocus()] : [keyboardFocus(), pointed];
  return both.filter((element) => element instanceof Element).filter(isInSight);
}

/** A key that goes into a field is no shortcut. */
export const isTyping = ({ target }: KeyboardEvent): boolean =>
  target instanceof Element && target.matches('input, textarea');
