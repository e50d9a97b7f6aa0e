/** The foot of each view: how long history is kept, and the buttons that are seldom needed. */
import type { VNode } from 'preact';
import { Button } from '../components/button.js';
import { duration } from '../format.js';
import { change } from '../state/change.js';
import { useStatus } from '../state/status.js';
import { tell } from '../state/toast.js';

async function reload(): Promise<void> {
  const answer = await change<{ needRestart: string[]; warnings: string[] }>('POST', 'api/reload');
  if (!answer) return;
  const { needRestart, warnings } = answer;
  const waiting = needRestart.length > 0 ? [`These changes need a restart: ${needRestart.join(', ')}.`] : [];
  tell(['Reloaded the settings.', ...waiting, ...warnings].join(' '));
}

async function deleteHistory(): Promise<void> {
  if (!confirm('Delete all history? This cannot be undone. Your rules and the used quotas stay.')) return;
  if (await change('DELETE', 'api/history')) tell('The history is deleted.');
}

export function Upkeep(): VNode {
  const { historyMs, listen, editable } = useStatus();
  return (
    <div id="upkeep" class="toolbar">
      <p id="kept" class="hint">
        {historyMs > 0
          ? `History is stored for ${duration(historyMs)}.`
          : `History ends when the proxy stops.${listen ? ' To store it, give --keep-history=30d.' : ''}`}
      </p>
      {editable && <Button onPress={reload}>Reload settings</Button>}
      {editable && <Button onPress={deleteHistory}>Delete history</Button>}
    </div>
  );
}
