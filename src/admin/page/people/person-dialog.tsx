import type { VNode } from 'preact';
import type { PersonStatus } from '../../../stats/status.js';
import { askerQuery, type Who } from '../askers.js';
import { Dialog } from '../components/dialog.js';
import { type Fact, Facts, Muted } from '../components/text.js';
import { bytes, count, duration } from '../format.js';
import { Ranking } from '../rules/destination.js';
import type { Period } from '../state/period.js';
import { useStatus } from '../state/status.js';

export const NO_TRAFFIC = { requests: 0, blocked: 0, bytesUp: 0, bytesDown: 0, mostBlocked: [] };

export const QuotaMeter = ({ used, limit }: PersonStatus['quotas'][number]): VNode => (
  <meter value={used} max={limit} high={0.9 * limit} optimum={0} aria-label="Quota used" />
);

function limitRows(limits: PersonStatus | undefined, now: number): Fact[] {
  const { profiles = [], quotas = [], rate = null, connections = 0, connectionLimit = null } = limits ?? {};
  const rows = quotas.map((quota): Fact => [
    'Quota',
    <>
      {`${bytes(quota.used)} of ${bytes(quota.limit)} a ${quota.period} `}
      <QuotaMeter {...quota} />
      <Muted>renews in {duration(quota.renewsAt - now)}</Muted>
    </>,
  ]);
  if (rate !== null) rows.push(['Rate', `at most ${bytes(rate)}/s`]);
  if (connectionLimit !== null) rows.push(['Connections', `${connections} of ${connectionLimit}`]);
  return [['Profiles', profiles.join(', ') || 'none in force'], ...rows];
}

/** For a person from the history who has not been seen since the start. Their name is a user's, or an address. */
function identityOf(person: string): Who {
  if (person === 'unix') return { user: null, client: null };
  return /^\d+(\.\d+){3}$|:/.test(person) ? { user: null, client: person } : { user: person, client: null };
}

interface PersonDialogProps {
  readonly person: string;
  readonly period: Period;
  readonly onClose: () => void;
}

export function PersonDialog({ person, period, onClose }: PersonDialogProps): VNode {
  const { people, devices, listeners, now } = useStatus();
  const traffic = period.top.people.find((each) => each.person === person) ?? NO_TRAFFIC;
  const own = devices.filter(({ user, client }) => (user ?? client ?? 'unix') === person);
  const limits = people.find((each) => each.person === person);
  const device = askerQuery(own[0] ?? { ...identityOf(person), listeners });
  const title = (
    <>
      <bdi>{person}</bdi> <small>{period.name}</small>
    </>
  );
  return (
    <Dialog id="person" title={title} onClose={onClose}>
      <div id="person-view" class="blocked">
        <Facts
          rows={[
            ['Requests', `${count(traffic.requests)}, of which ${count(traffic.blocked)} blocked`],
            ['Traffic', `${bytes(traffic.bytesDown)} received, ${bytes(traffic.bytesUp)} sent`],
            ['Devices', own.map(({ client }) => client ?? 'unix').join(', ') || 'none since the start'],
            ...limitRows(limits, now),
          ]}
        />
        <h3>Blocked most often</h3>
        <Ranking
          hosts={traffic.mostBlocked}
          empty="Nothing was blocked."
          action="allow"
          device={device}
          tabIndex={0}
        />
      </div>
    </Dialog>
  );
}
