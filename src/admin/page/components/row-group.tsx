import type { ComponentChildren, TargetedKeyboardEvent, VNode } from 'preact';

const STEPS: Record<string, number | undefined> = { ArrowDown: 1, ArrowUp: -1, ArrowRight: 1, ArrowLeft: -1 };

function moveFocus(event: TargetedKeyboardEvent<HTMLElement>): void {
  const row = document.activeElement?.closest('li, tr');
  const withinRow = /Left|Right/.test(event.key);
  const buttons = withinRow ? row?.querySelectorAll('button') : event.currentTarget.querySelectorAll('.host');
  const current = withinRow ? document.activeElement : row?.querySelector('.host');
  const step = STEPS[event.key];
  const next = step && buttons?.[[...buttons].findIndex((button) => button === current) + step];
  if (!(next instanceof HTMLElement)) return;
  event.preventDefault();
  next.focus();
}

interface RowGroupProps {
  readonly label: string;
  readonly id?: string;
  readonly class?: string;
  readonly children: ComponentChildren;
}

/** Tab stops once at a long list. Up and down move among its rows, left and right among the buttons of a row. */
export function RowGroup({ label, ...attributes }: RowGroupProps): VNode {
  return <div {...attributes} tabIndex={0} role="group" aria-label={label} onKeyDown={moveFocus} />;
}
