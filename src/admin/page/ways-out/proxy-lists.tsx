import type { VNode } from 'preact';
import type { ListStatus } from '../../../stats/status.js';
import { Card } from '../components/card.js';
import { List } from '../components/list.js';
import { Badge, Muted } from '../components/text.js';
import { counted, duration } from '../format.js';
import { useStatus } from '../state/status.js';

function detailOf({ entries, skipped, loadedAt }: ListStatus, now: number): string {
  const parts = [
    counted(entries, 'proxy', 'proxies'),
    skipped > 0 && `${counted(skipped, 'line')} skipped`,
    `loaded ${duration(now - loadedAt)} ago`,
  ];
  return parts.filter(Boolean).join(' · ');
}

export function ProxyLists(): VNode | null {
  const { lists, now } = useStatus();
  const rows = lists.filter(({ kind }) => kind === 'proxy-list');
  if (rows.length === 0) return null;
  return (
    <Card title="Lists of proxies">
      <div id="lists">
        <List class="items" rows={rows} keyOf={({ source }) => source} empty={null}>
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
    </Card>
  );
}
