const CONTROLS = 'button, summary, a, [type=checkbox]';

const isOnControl = ({ target }: Event): boolean =>
  target instanceof Element && target.closest(CONTROLS) !== null;

function ignore(event: Event): void {
  event.preventDefault();
  event.stopPropagation();
}

/** One press does one thing: the second click of a double click would hit whatever the first one has brought up. */
export function ignoreRepeatedPresses(): void {
  addEventListener('click', (event) => event.detail > 1 && isOnControl(event) && ignore(event), true);
  addEventListener('keydown', (event) => event.repeat && event.key === 'Enter' && ignore(event), true);
}
