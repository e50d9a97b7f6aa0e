import type { ComponentChildren, VNode } from 'preact';
import type { ViewPath } from '../../views.js';
import { currentView, goTo, hrefOf } from '../state/navigation.js';
import { useStore } from '../state/store.js';

/** A link to a view, which is shown without loading the page again. */
export function Link({ to, children }: { to: ViewPath; children: ComponentChildren }): VNode {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    goTo(to);
  }
  return (
    <a href={hrefOf(to)} aria-current={useStore(currentView) === to ? 'page' : undefined} onClick={follow}>
      {children}
    </a>
  );
}
