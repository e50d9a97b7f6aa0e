import type { VNode } from 'preact';
import type { Tally } from '../../../stats/status.js';
import type { Tone } from '../components/text.js';
import { bytes, count, percent } from '../format.js';
import type { Period } from '../state/period.js';
import { useStatus } from '../state/status.js';

const Tile = (props: { tone: Tone; title: string; value: string; detail: string }): VNode => (
  <div class={props.tone}>
    <dt>{props.title}</dt>
    <dd class="value">{props.value}</dd>
    <dd class="muted">{props.detail}</dd>
  </div>
);

export function Tiles({ period }: { period: Period }): VNode {
  const { openConnections } = useStatus();
  const sum = (field: Exclude<keyof Tally, 'queries'>): number =>
    period.tallies.reduce((total, tally) => total + tally[field], 0);
  const [allowed, blocked, failed] = [sum('allowed'), sum('blocked'), sum('failed')];
  const requests = allowed + blocked + failed;
  return (
    <dl id="tiles">
      <Tile tone="allowed" title="Allowed" value={count(allowed)} detail={`of ${count(requests)}`} />
      <Tile
        tone="blocked"
        title="Blocked"
        value={count(blocked)}
        detail={`${percent(blocked, requests)} of all`}
      />
      <Tile
        tone="failed"
        title="Failed"
        value={count(failed)}
        detail={`${percent(failed, requests)} of all`}
      />
      <Tile
        tone="down"
        title="Received"
        value={bytes(sum('bytesDown'))}
        detail={`${bytes(sum('bytesUp'))} sent`}
      />
      <Tile tone="neutral" title="Connections" value={count(openConnections)} detail="open now" />
    </dl>
  );
}
