import type { FunctionComponent, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { type ViewPath, VIEWS } from '../../views.js';
import { openDialogs } from '../components/dialog.js';
import { Toast } from '../components/toast.js';
import { countdown } from '../format.js';
import { Overview } from '../overview/overview.js';
import { PeopleView } from '../people/people-view.js';
import { RulesView } from '../rules/rules-view.js';
import { currentView } from '../state/navigation.js';
import { connection, latestStatus } from '../state/status.js';
import { useStore } from '../state/store.js';
import { WaysOutView } from '../ways-out/ways-out-view.js';
import { Masthead } from './masthead.js';
import { Notices } from './notices.js';
import { PauseBar } from './pause-bar.js';
import { Upkeep } from './upkeep.js';

const COMPONENTS: Record<ViewPath, FunctionComponent> = {
  '': Overview,
  people: PeopleView,
  rules: RulesView,
  'ways-out': WaysOutView,
};

export function App(): VNode {
  const [status, view, dialogs] = [useStore(latestStatus), useStore(currentView), useStore(openDialogs)];
  const isLive = useStore(connection) === 'open';
  const main = useRef<HTMLElement>(null);
  const View = COMPONENTS[view];
  const name = VIEWS.find(({ path }) => path === view)?.title;

  const pausedUntil = isLive && status?.edits.pausedUntil;
  const pause = pausedUntil && `Paused ${countdown(pausedUntil - status.now)}`;
  const title = [pause, view && name, 'LeProxy status'].filter(Boolean).join(' · ');
  useEffect(() => void (document.title = title), [title]);
  // A screen reader then names the view, and Tab goes to its first control.
  useLayoutEffect(() => main.current?.focus({ preventScroll: true }), [view]);

  return (
    <>
      <Masthead>{status && isLive && <PauseBar />}</Masthead>
      <main ref={main} tabIndex={-1} aria-label={name} class={isLive ? undefined : 'stale'}>
        {status && (
          <>
            <Notices />
            <View />
            <Upkeep />
          </>
        )}
      </main>
      <footer>
        <a href="api/status">JSON</a>
        <a href="metrics">Metrics</a>
        <a href="healthz">Health check</a>
      </footer>
      {dialogs.length === 0 && <Toast />}
    </>
  );
}
