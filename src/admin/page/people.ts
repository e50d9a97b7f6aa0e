/** The table of people, and the view of one person. */
import type { Device, PersonStatus, PersonSummary, Status } from '../../stats/status.js';
import { byId, type Child, html, onButton, update } from './dom.js';
import { bytes, count, duration } from './format.js';
import { BYTE_COLUMNS, type Column, askerQuery, facts, muted, nothing, ranking, table } from './parts.js';
import type { Period } from './period.js';

const NO_TRAFFIC = { requests: 0, blocked: 0, bytesUp: 0, bytesDown: 0, mostBlocked: [] };

const meter = ({ used, limit }: PersonStatus['quotas'][number]): HTMLElement =>
  html('meter', { value: used, max: limit, high: 0.9 * limit, optimum: 0, 'aria-label': 'Quota used' });

function limitRows(limits: PersonStatus | undefined, now: number): [string, ...Child[]][] {
  const { profiles = [], quotas = [], rate = null, connections = 0, connectionLimit = null } = limits ?? {};
  const rows = quotas.map((quota): [string, ...Child[]] => [
    'Quota',
    `${bytes(quota.used)} of ${bytes(quota.limit)} a ${quota.period} `,
    meter(quota),
    muted(`renews in ${duration(quota.renewsAt - now)}`),
  ]);
  if (rate !== null) rows.push(['Rate', `at most ${bytes(rate)}/s`]);
  if (connectionLimit !== null) rows.push(['Connections', `${connections} of ${connectionLimit}`]);
  return [['Profiles', profiles.join(', ') || 'none in force'], ...rows];
}

/** For a person from the history who has not been seen since the start. Their name is a user's, or an address. */
function identityOf(person: string): Pick<Device, 'user' | 'client'> {
  if (person === 'unix') return { user: null, client: null };
  return /^\d+(\.\d+){3}$|:/.test(person) ? { user: null, client: person } : { user: person, client: null };
}

export function startPeople(): (status: Status, period: Period) => void {
  const dialog = byId<HTMLDialogElement>('person');
  let latest: [Status, Period] | undefined;
  let picked = '';

  function showPerson({ people, devices, listeners, now }: Status, { top, name }: Period): void {
    const traffic = top.people.find(({ person }) => person === picked) ?? NO_TRAFFIC;
    const own = devices.filter(({ user, client }) => (user ?? client ?? 'unix') === picked);
    const limits = people.find(({ person }) => person === picked);
    const device = own[0] ?? { ...identityOf(picked), listeners };
    update(byId('person-title'), html('bdi', {}, picked), ' ', html('small', {}, name));
    update(
      byId('person-view'),
      facts([
        ['Requests', `${count(traffic.requests)}, of which ${count(traffic.blocked)} blocked`],
        ['Traffic', `${bytes(traffic.bytesDown)} received, ${bytes(traffic.bytesUp)} sent`],
        ['Devices', own.map(({ client }) => client ?? 'unix').join(', ') || 'none since the start'],
        ...limitRows(limits, now),
      ]),
      html('h3', {}, 'Blocked most often'),
      ranking(traffic.mostBlocked, 'Nothing was blocked.', 'allow', askerQuery(device), 0),
    );
  }

  onButton('data-person', (person) => {
    picked = person;
    if (latest) showPerson(...latest);
    dialog.showModal();
  });
  byId('close').onclick = () => dialog.close();

  return (status, period) => {
    latest = [status, period];
    const nameCell = ({ person }: PersonSummary): HTMLElement => {
      const quotas = status.people.find((each) => each.person === person)?.quotas ?? [];
      const button = html('button', { class: 'host', 'data-person': person, tabindex: -1 }, person);
      return html('div', {}, button, ...quotas.map(meter));
    };
    const columns: Column<PersonSummary>[] = [
      { title: 'Person', class: 'user', cell: nameCell },
      { title: 'Requests', class: 'number', cell: ({ requests }) => count(requests) },
      ...BYTE_COLUMNS,
    ];
    const { people } = period.top;
    // Someone who has used up a quota has no traffic any more, and must still be found.
    const idle = status.people.filter(
      ({ person, quotas }) => quotas.length > 0 && !people.some((each) => each.person === person),
    );
    const rows = [...people, ...idle.map(({ person }) => ({ person, ...NO_TRAFFIC }))];
    const empty = nothing(`Nobody used it ${period.name}.`);
    update(byId('users'), rows.length > 0 ? table(columns, rows, ({ person }) => person) : empty);
    if (dialog.open) showPerson(status, period);
  };
}
