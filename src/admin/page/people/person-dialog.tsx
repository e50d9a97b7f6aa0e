import type { VNode } from 'preact';
import type { PersonReport } from '../../../stats/people-report.js';
import { askerQuery } from '../askers.js';
import { Dialog } from '../components/dialog.js';
import { type Fact, Facts } from '../components/text.js';
import { bytes, count } from '../format.js';
import { Ranking } from '../rules/destination.js';
import type { Period } from '../state/period.js';
import { useStatus } from '../state/status.js';
import { QuotaDetails } from './quota.js';

function trafficRows({ traffic }: PersonReport): Fact[] {
  if (!traffic) return [['Traffic', 'not kept, as they were not among the 50 busiest']];
  const least = traffic.isWhole ? '' : 'at least ';
  return [
    ['Requests', `${least}${count(traffic.requests)}, of which ${count(traffic.blocked)} blocked`],
    ['Traffic', `${least}${bytes(traffic.bytesDown)} received, ${bytes(traffic.bytesUp)} sent`],
  ];
}

export const describeProfiles = ({ profiles, partialProfiles, hasUnknownGroups }: PersonReport): string =>
  profiles
    .map((name) => (partialProfiles.includes(name) ? `${name} (not at every address or port)` : name))
    .concat(hasUnknownGroups ? 'groups not known until the next login' : [])
    .join(', ');

function limitRows(report: PersonReport): Fact[] {
  const { quotas, rate, connections, connectionLimit } = report;
  const rows = quotas.map((quota): Fact => ['Quota', <QuotaDetails {...quota} />]);
  if (rate !== null) rows.push(['Rate', `at most ${bytes(rate)}/s`]);
  if (connectionLimit !== null) rows.push(['Connections', `${connections} of ${connectionLimit}`]);
  return [['Profiles', describeProfiles(report) || 'none in force'], ...rows];
}

interface PersonDialogProps {
  readonly report: PersonReport;
  readonly period: Period;
  readonly onClose: () => void;
}

export function PersonDialog({ report, period, onClose }: PersonDialogProps): VNode {
  const { devices, listeners } = useStatus();
  const { person, user, device, addresses, traffic } = report;
  const seenAt = (address: string | null): (typeof devices)[number] | undefined =>
    devices.find((each) => each.user === user && each.client === address);
  const [client = null] = addresses;
  const places: Fact =
    user === null
      ? ['Addresses', addresses.join(', ') || 'a Unix socket']
      : [
          'Devices',
          [...new Set(addresses.map((each) => seenAt(each)?.device ?? each))].join(', ') ||
            'none since the start',
        ];
  const title = (
    <>
      <bdi>{device ?? person}</bdi> <small>{period.name}</small>
    </>
  );
  return (
    <Dialog id="person" title={title} onClose={onClose}>
      <div id="person-view" class="blocked">
        <Facts rows={[...trafficRows(report), places, ...limitRows(report)]} />
        {traffic && (
          <>
            <h3>Blocked most often</h3>
            <Ranking
              hosts={traffic.mostBlocked}
              empty="Nothing was blocked."
              action="allow"
              asker={askerQuery(seenAt(client) ?? { user, client, listeners })}
              tabIndex={0}
            />
          </>
        )}
      </div>
    </Dialog>
  );
}
