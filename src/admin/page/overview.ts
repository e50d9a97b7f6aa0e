/** The top of the page: whether it works, and how much it does. */
import type { Status, Tally } from '../../stats/status.js';
import { byId, html, update } from './dom.js';
import { bytes, count, counted, duration, percent } from './format.js';
import { badge, type Tone } from './parts.js';
import type { Period } from './period.js';

const STATES = {
  starting: ['failed', 'Starting'],
  running: ['allowed', 'Running'],
  stopping: ['failed', 'Shutting down'],
  lost: ['blocked', 'No connection, retrying'],
} as const;

export function showState(state: keyof typeof STATES): void {
  const [tone, text] = STATES[state];
  update(byId('state'), badge(tone, text));
  document.body.classList.toggle('stale', state === 'lost');
}

function tile(tone: Tone, title: string, value: string, detail: string): HTMLElement {
  return html(
    'div',
    { class: tone },
    html('dt', {}, title),
    html('dd', { class: 'value' }, value),
    html('dd', { class: 'muted' }, detail),
  );
}

export function showTiles({ openConnections }: Status, { tallies }: Period): void {
  const sum = (field: Exclude<keyof Tally, 'queries'>): number =>
    tallies.reduce((total, tally) => total + tally[field], 0);
  const [allowed, blocked, failed] = [sum('allowed'), sum('blocked'), sum('failed')];
  const requests = allowed + blocked + failed;
  update(
    byId('tiles'),
    tile('allowed', 'Allowed', count(allowed), `of ${count(requests)}`),
    tile('blocked', 'Blocked', count(blocked), `${percent(blocked, requests)} of all`),
    tile('failed', 'Failed', count(failed), `${percent(failed, requests)} of all`),
    tile('down', 'Received', bytes(sum('bytesDown')), `${bytes(sum('bytesUp'))} sent`),
    tile('neutral', 'Connections', count(openConnections), 'open now'),
  );
}

export function showOverview(status: Status): void {
  const about = [
    status.access,
    `up ${duration(status.now - status.startedAt)}`,
    status.workers > 1 && counted(status.workers, 'worker'),
    `version ${status.version}`,
  ];
  showState(status.state);
  update(byId('about'), about.filter(Boolean).join(' · '));
  update(
    byId('kept'),
    status.historyMs > 0
      ? `History is stored for ${duration(status.historyMs)}.`
      : `History ends when the proxy stops.${status.listen ? ' To store it, give --keep-history=30d.' : ''}`,
  );
}
