import type { VNode } from 'preact';
import type { QuotaStatus } from '../../../stats/people-report.js';
import { Badge, Muted } from '../components/text.js';
import { bytes, duration } from '../format.js';
import { useStatus } from '../state/status.js';

const isUsedUp = ({ used, limit }: QuotaStatus): boolean => used >= limit;

const describeUse = ({ used, limit, period }: QuotaStatus): string =>
  `${bytes(used)} of ${bytes(limit)} a ${period}`;

const Meter = ({ used, limit }: QuotaStatus): VNode => (
  <meter value={used} max={limit} high={0.9 * limit} optimum={0} aria-label="Quota used" />
);

function Renewal({ renewsAt }: QuotaStatus): VNode {
  return <Muted>renews in {duration(renewsAt - useStatus().now)}</Muted>;
}

const UsedUp = (): VNode => <Badge tone="blocked">Quota used up</Badge>;

/** For a row. Of several quotas that are used up, the person waits for the one that renews last. */
export function QuotaSummary({ quotas }: { quotas: readonly QuotaStatus[] }): VNode {
  const [last] = quotas.filter(isUsedUp).sort((a, b) => b.renewsAt - a.renewsAt);
  if (!last)
    return (
      <>
        {quotas.map((quota) => (
          <p key={quota.profile} class="about muted">
            {describeUse(quota)}
            <Meter {...quota} />
          </p>
        ))}
      </>
    );
  return (
    <p class="about">
      <UsedUp /> <Renewal {...last} />
    </p>
  );
}

export function QuotaDetails(quota: QuotaStatus): VNode {
  return (
    <>
      {`${describeUse(quota)} `}
      <Meter {...quota} />
      {isUsedUp(quota) && <UsedUp />} <Renewal {...quota} />
      {quota.profile !== null && <Muted> (profile {quota.profile})</Muted>}
    </>
  );
}
