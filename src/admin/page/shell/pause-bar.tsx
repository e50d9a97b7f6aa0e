import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Button } from '../components/button.js';
import { countdown } from '../format.js';
import { resume } from '../rules/actions.js';
import { useStatus } from '../state/status.js';

/** The bar stays a little longer than the pause, so that a late press does not hit what was beneath it. */
const LINGER_MS = 2500;

/** It lies over the masthead and takes no room, so nothing moves when it comes or goes. */
export function PauseBar(): VNode | null {
  const { edits, now, editable } = useStatus();
  const isPaused = edits.pausedUntil !== null;
  const [lingers, setLingers] = useState(false);
  useEffect(() => {
    if (isPaused) return setLingers(true);
    const timer = setTimeout(() => setLingers(false), LINGER_MS);
    return () => clearTimeout(timer);
  }, [isPaused]);

  if (edits.pausedUntil === null)
    return lingers ? (
      <div class="pause-bar over" role="status">
        <p>Block lists are on again.</p>
      </div>
    ) : null;
  return (
    <div id="paused" class="pause-bar">
      <p>
        Block lists are off for <b role="timer">{countdown(edits.pausedUntil - now)}</b>
        <small>Profiles' lists and all rules go on.</small>
      </p>
      {editable && <Button onPress={resume}>Resume now</Button>}
    </div>
  );
}
