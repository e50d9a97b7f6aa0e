import type { VNode } from 'preact';
import type { MemberStatus, UpstreamStatus } from '../../../stats/status.js';
import { Card } from '../components/card.js';
import { List } from '../components/list.js';
import { RowGroup } from '../components/row-group.js';
import { type Column, Table } from '../components/table.js';
import { Badge, Muted, Nothing } from '../components/text.js';
import { count } from '../format.js';
import { useStatus } from '../state/status.js';

const TONES = { up: 'allowed', down: 'blocked', untried: 'neutral' } as const;

const MEMBER_COLUMNS: readonly Column<MemberStatus>[] = [
  {
    title: 'Member',
    class: 'member',
    cell: ({ name, problem }) => (
      <>
        {name}
        {problem !== null && <span class="problem">{problem}</span>}
      </>
    ),
  },
  { title: 'State', class: 'state', cell: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge> },
  { title: 'Time', class: 'number', cell: ({ ms }) => ms !== null && `${count(Math.ceil(ms))} ms` },
];

function Members({ pool: { name, members, memberCounts } }: { pool: UpstreamStatus }): VNode | null {
  if (!members?.length || !memberCounts) return null;
  const counts = Object.entries(memberCounts).filter(([, number]) => number > 0);
  const isCutShort = counts.reduce((sum, [, number]) => sum + number, 0) > members.length;
  const summary = counts.map(([state, number]) => `${count(number)} ${state}`);
  if (isCutShort) summary.push(`the first ${members.length} are shown`);
  return (
    <>
      <Muted>{summary.join(' · ')}</Muted>
      <RowGroup class="members" label={`Members of ${name}`}>
        <Table columns={MEMBER_COLUMNS} rows={members} keyOf={(member) => member.name} empty={null} />
      </RowGroup>
    </>
  );
}

export function Upstreams(): VNode {
  const empty = (
    <Nothing>
      No upstream is set, so connections go direct. To send them through another proxy or an SSH server, give
      --proxy.
    </Nothing>
  );
  return (
    <Card title="Upstreams">
      <div id="upstreams">
        <List class="items" rows={useStatus().upstreams} keyOf={({ name }) => name} empty={empty}>
          {(upstream) => (
            <>
              <b>{upstream.name}</b>
              <Badge tone={TONES[upstream.state]}>{upstream.state}</Badge>
              <Muted>{upstream.description}</Muted>
              {upstream.problem !== null && <span class="problem">{upstream.problem}</span>}
              <Members pool={upstream} />
            </>
          )}
        </List>
      </div>
    </Card>
  );
}
