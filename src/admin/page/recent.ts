/** The latest requests, with a filter and a pause. */
import type { RecentRequest, Status } from '../../stats/status.js';
import { byId, update } from './dom.js';
import { secondOf } from './format.js';
import {
  badge,
  type Column,
  askerQuery,
  muted,
  nothing,
  table,
  type Tone,
  who,
  withButton,
} from './parts.js';

function toneOf({ outcome }: RecentRequest): Tone {
  return outcome === 'ok' ? 'allowed' : outcome === 'blocked' ? 'blocked' : 'failed';
}

const wordFor = ({ outcome }: RecentRequest): string => (outcome === 'ok' ? 'allowed' : outcome);

const COLUMNS: readonly Column<RecentRequest>[] = [
  { title: 'Time', class: 'time', cell: ({ time }) => secondOf(time) },
  { title: 'Client', class: 'client', cell: who },
  {
    title: 'Protocol',
    class: 'protocol',
    cell: ({ protocol, type }) => (type ? `${protocol} ${type}` : protocol),
  },
  {
    title: 'Destination',
    class: 'destination',
    cell: (request) =>
      request.destination
        ? withButton(
            request.destination,
            request.outcome === 'blocked' ? 'allow' : 'block',
            askerQuery(request),
          )
        : muted('turned away'),
  },
  { title: 'Outcome', class: 'outcome', cell: (request) => badge(toneOf(request), wordFor(request)) },
  { title: 'Rule or cause', class: 'cause', cell: ({ cause }) => cause },
];

function searchable(request: RecentRequest): string {
  const { user, client, protocol, type, destination, cause } = request;
  return [user, client, protocol, type, destination, wordFor(request), cause].join(' ').toLowerCase();
}

export function startRecent(): (status: Status) => void {
  const filter = byId<HTMLInputElement>('filter');
  const outcome = byId<HTMLSelectElement>('outcome');
  const kind = byId<HTMLSelectElement>('kind');
  const pause = byId('pause');
  let requests: readonly RecentRequest[] = [];
  let paused = false;

  function draw(): void {
    const words = filter.value.toLowerCase().split(/\s+/);
    const shown = requests.filter(
      (request) =>
        (kind.value === '' || (kind.value === 'dns') === (request.protocol === 'dns')) &&
        (outcome.value === '' || outcome.value === toneOf(request)) &&
        words.every((word) => searchable(request).includes(word)),
    );
    const why =
      requests.length > 0 ? 'No request matches.' : 'No requests yet. They appear here as they come.';
    update(byId('shown'), shown.length < requests.length && `${shown.length} of ${requests.length}`);
    update(
      byId('recent'),
      shown.length > 0 ? table(COLUMNS, shown, (row) => JSON.stringify(row)) : nothing(why),
    );
  }

  filter.oninput = kind.onchange = outcome.onchange = draw;
  pause.onclick = () => {
    paused = !paused;
    pause.ariaPressed = String(paused);
  };
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target instanceof HTMLInputElement)
      return;
    event.preventDefault();
    filter.focus();
  });

  return ({ recent, nameServers }) => {
    kind.hidden = nameServers.length === 0;
    if (paused) return;
    requests = recent;
    draw();
  };
}
