import type { VNode } from 'preact';
import { Card } from '../components/card.js';
import { LoadedLists } from '../rules/loaded-lists.js';
import { useStatus } from '../state/status.js';
import { Upstreams } from './upstreams.js';

export function WaysOutView(): VNode {
  const lists = useStatus().lists.filter(({ kind }) => kind === 'proxy-list');
  return (
    <>
      <Upstreams />
      {lists.length > 0 && (
        <Card title="Lists of proxies">
          <LoadedLists lists={lists} empty="No list is loaded." />
        </Card>
      )}
    </>
  );
}
