/** `/api/people` */
import { MAX_DAYS } from '../stats/history.js';
import { shownLists, wholeIn } from '../stats/people.js';
import type { PersonReport } from '../stats/people-report.js';
import { largest, sumOf, type Tables, totalBytes } from '../stats/tables.js';
import type { DaemonView } from './daemon-view.js';
import { describePeople, knownPeople } from './people-status.js';
import { type Route, wholeNumber } from './routes.js';

const NO_TRAFFIC = { requests: 0, blocked: 0, bytesUp: 0, bytesDown: 0, mostBlocked: [] };

/** @param days Without it, the last hour. */
function trafficOver({ statistics }: DaemonView, days: number | undefined): Tables {
  const now = Date.now();
  const parts =
    days === undefined
      ? statistics.lastHour.withTraffic(now).map(({ tables }) => tables)
      : (statistics.history?.tablesOf(Math.min(days, MAX_DAYS), now) ?? []);
  // The tables of hosts are the larger part, and are not needed.
  return sumOf(parts.map((tables) => ({ ...tables, used: new Map(), blocked: new Map() })));
}

function reportOn(daemon: DaemonView, days: number | undefined): PersonReport[] {
  const { settings, users, invited } = daemon.config.current;
  if (settings['no-log']) return [];
  const [tables, { names }] = [trafficOver(daemon, days), daemon.statistics];
  const summaries = new Map(shownLists(tables, names, Infinity).people.map((each) => [each.person, each]));
  const people = knownPeople(daemon);
  people.addFrom(tables);
  const logins = [...(users?.keys() ?? []), ...(invited?.logins.keys() ?? [])];
  for (const user of [settings.listen.login?.user ?? [], ...logins].flat()) people.addUser(user);

  const hasAllOf = wholeIn(tables, names);
  const reports = describePeople(daemon, people).map((status): PersonReport => {
    const [summary, isWhole] = [summaries.get(status.person), hasAllOf(status.person)];
    if (!summary && !isWhole) return { ...status, traffic: null };
    const { requests, blocked, bytesUp, bytesDown, mostBlocked } = summary ?? NO_TRAFFIC;
    return { ...status, traffic: { requests, blocked, bytesUp, bytesDown, mostBlocked, isWhole } };
  });
  return largest(reports, Infinity, ({ traffic }) => (traffic ? totalBytes(traffic) + traffic.requests : 0));
}

export function peopleRoute(daemon: DaemonView): Route {
  return {
    method: 'GET',
    path: '/api/people',
    async read({ query }) {
      const days = wholeNumber(query, 'days', 1);
      await daemon.dataPlane?.collectReports();
      return reportOn(daemon, days);
    },
  };
}
