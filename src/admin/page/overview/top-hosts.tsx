import type { VNode } from 'preact';
import { listenerQuery } from '../askers.js';
import { Card } from '../components/card.js';
import { RowGroup } from '../components/row-group.js';
import { Ranking } from '../rules/destination.js';
import type { Period } from '../state/period.js';
import { useStatus } from '../state/status.js';

export function TopHosts({ period: { top, name } }: { period: Period }): VNode {
  const asker = listenerQuery(useStatus().listeners);
  return (
    <>
      <Card title="Most blocked">
        <RowGroup id="most-blocked" class="blocked" label="Most blocked">
          <Ranking
            key={name}
            hosts={top.mostBlocked}
            empty={`Nothing was blocked ${name}.`}
            action="allow"
            asker={asker}
          />
        </RowGroup>
      </Card>
      <Card title="Most used" folds>
        <RowGroup id="most-used" class="allowed" label="Most used">
          <Ranking key={name} hosts={top.mostUsed} empty={`No host was reached ${name}.`} action="block" />
        </RowGroup>
      </Card>
    </>
  );
}
