import type { Status } from '../../stats/status.js';
import { followStatus } from './api.js';
import { startBrokenSite } from './broken-site.js';
import { Chart } from './chart.js';
import { startCopying } from './clipboard.js';
import { showConnect } from './connect.js';
import { byId, update } from './dom.js';
import { startExplain } from './explain.js';
import { bytes, count, counted, showTimesIn } from './format.js';
import { startListKeys } from './keyboard.js';
import { showNotices } from './notices.js';
import { showOverview, showState, showTiles } from './overview.js';
import { startPeople } from './people.js';
import { startPeriod } from './period.js';
import { startRecent } from './recent.js';
import { showSources } from './sources.js';
import { showOpen, showTopHosts } from './traffic.js';

const requests = new Chart(byId('requests'), {
  shape: 'bars',
  format: count,
  leastScale: 10,
  series: (['allowed', 'blocked', 'failed'] as const).map((name) => ({
    name,
    tone: name,
    amount: (tally) => tally[name],
  })),
});
const throughput = new Chart(byId('throughput'), {
  shape: 'areas',
  format: bytes,
  leastScale: 1000,
  series: [
    { name: 'received', tone: 'down', amount: ({ bytesDown }) => bytesDown },
    { name: 'sent', tone: 'up', amount: ({ bytesUp }) => bytesUp },
  ],
});
const [showRecent, showBrokenSite, showPeople] = [startRecent(), startBrokenSite(), startPeople()];
let latest: Status | undefined;

const showPeriod = startPeriod((period) => {
  if (!latest) return;
  update(byId('period'), period.name);
  const queries = period.tallies.reduce((sum, tally) => sum + (tally.queries ?? 0), 0);
  update(
    byId('unit'),
    `per ${period.unit}`,
    queries > 0 && ` · ${counted(queries, 'DNS query', 'DNS queries')} in all`,
  );
  showTiles(latest, period);
  requests.show(period);
  throughput.show(period);
  showPeople(latest, period);
  showTopHosts(latest, period);
});

function show(status: Status): void {
  // The proxy was restarted with or without --admin-edit, and now serves another page.
  if (latest && latest.editable !== status.editable) return location.reload();
  latest = status;
  showTimesIn(status.timezone);
  document.body.toggleAttribute('data-editable', status.editable);
  byId('no-history').hidden = status.keepsHistory;
  for (const card of document.querySelectorAll<HTMLElement>('.history')) card.hidden = !status.keepsHistory;
  showOverview(status);
  showNotices(status);
  showBrokenSite(status);
  showPeriod(status);
  showConnect(status);
  showRecent(status);
  showOpen(status);
  showSources(status);
  document.dispatchEvent(new CustomEvent('status', { detail: status }));
}

startCopying();
startExplain();
startListKeys();
followStatus(show, () => showState('lost'));
