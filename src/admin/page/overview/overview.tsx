import type { VNode } from 'preact';
import { NoHistory } from '../components/no-history.js';
import { PeriodPicker } from '../components/period-picker.js';
import { PeopleTable } from '../people/people-table.js';
import { CheckSite } from '../rules/check-site.js';
import { usePeriod } from '../state/period.js';
import { useStatus } from '../state/status.js';
import { BrokenSite } from './broken-site.js';
import { Charts } from './charts.js';
import { OpenConnections } from './open-connections.js';
import { QuickChanges } from './quick-changes.js';
import { Recent } from './recent.js';
import { Tiles } from './tiles.js';
import { TopHosts } from './top-hosts.js';

export function Overview(): VNode {
  const [{ keepsHistory, editable }, period] = [useStatus(), usePeriod()];
  return (
    <>
      <div id="first">
        <div class="stack">
          {keepsHistory && <BrokenSite />}
          <CheckSite />
        </div>
        {editable && <QuickChanges />}
      </div>
      <PeriodPicker period={period} />
      <Tiles period={period} />
      <Charts period={period} />
      {keepsHistory ? (
        <>
          <div class="trio">
            <PeopleTable period={period} />
            <TopHosts period={period} />
          </div>
          <Recent />
          <OpenConnections />
        </>
      ) : (
        <NoHistory />
      )}
    </>
  );
}
