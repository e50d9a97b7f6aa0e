import type { VNode } from 'preact';
import type { ListStatus } from '../../../stats/status.js';
import { List } from '../components/list.js';
import { Badge, Muted, Nothing } from '../components/text.js';
import { counted, duration } from '../format.js';
import { useStatus } from '../state/status.js';

function detailOf({ kind, entries, skipped, loadedAt }: ListStatus, now: number): string {
  const parts = [
    kind === 'proxy-list'
      ? counted(entries, 'proxy', 'proxies')
      : `${kind === 'allow-list' ? 'Allows' : 'Blocks'} ${counted(entries, 'entry', 'entries')}`,
    skipped > 0 && `${counted(skipped, 'line')} skipped`,
    `loaded ${duration(now - loadedAt)} ago`,
  ];
  return parts.filter(Boolean).join(' · ');
}

export function LoadedLists({ lists, empty }: { lists: readonly ListStatus[]; empty: string }): VNode {
  const { now } = useStatus();
  return (
    <div id="lists">
      <List class="items" rows={lists} keyOf={({ source }) => source} empty={<Nothing>{empty}</Nothing>}>
        {(list) => (
          <>
            <b>{list.source}</b>
            {list.problem === null ? (
              <Badge tone="allowed">loaded</Badge>
            ) : (
              <Badge tone="failed">old copy</Badge>
            )}
            <Muted>{detailOf(list, now)}</Muted>
            {list.problem !== null && <span class="problem">{list.problem}</span>}
          </>
        )}
      </List>
    </div>
  );
}
