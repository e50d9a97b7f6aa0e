/** Which view is shown. The address bar says, by its last step, so the page works under any path. */
import { type ViewPath, VIEWS } from '../../views.js';
import { Store } from './store.js';

const viewInAddress = (): ViewPath =>
  VIEWS.find(({ path }) => location.pathname.endsWith(`/${path}`))?.path ?? '';

export const currentView = new Store(viewInAddress());

export const hrefOf = (view: ViewPath): string => `./${view}`;

export function goTo(view: ViewPath): void {
  if (view !== currentView.value) history.pushState(null, '', hrefOf(view));
  currentView.set(view);
  scrollTo(0, 0);
}

export function followHistory(): void {
  addEventListener('popstate', () => currentView.set(viewInAddress()));
}
