import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListRow } from '../../list-rows.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { List } from '../components/list.js';
import { Switch } from '../components/switch.js';
import { Badge, Muted, Nothing, type Tone } from '../components/text.js';
import { counted, duration } from '../format.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { isPaused, ownerOf, refreshList, removeList, switchList } from './actions.js';
import { AddList } from './add-list.js';
import { ListEntries } from './list-entries.js';
import { titleOf } from './well-known.js';

const REFRESH_MS = 2000;

function stateOf(list: ListRow, pausedUntil: number | null): [Tone, string] {
  if (!list.enabled) return ['neutral', 'off'];
  if (list.entries === null) return ['blocked', 'not loaded'];
  if (isPaused(list, pausedUntil)) return ['failed', 'paused'];
  return list.problem === null ? ['allowed', 'loaded'] : ['failed', 'old copy'];
}

function detailOf(list: ListRow, now: number): string {
  const { kind, entries, skipped, loadedAt, readOnly } = list;
  const [verb, noun] = kind === 'allow' ? ['Allows', 'Allow list'] : ['Blocks', 'Block list'];
  const parts = [
    `${entries === null ? noun : `${verb} ${counted(entries, 'entry', 'entries')}`} for ${ownerOf(list)}`,
    skipped && `${counted(skipped, 'line')} skipped`,
    loadedAt !== null && `loaded ${duration(now - loadedAt)} ago`,
    readOnly && 'set in the config or by a flag',
  ];
  return parts.filter(Boolean).join(' · ');
}

function Row({ list, onOpen }: { list: ListRow; onOpen: () => void }): VNode {
  const { now, edits, editable, profiles } = useStatus();
  const [tone, state] = stateOf(list, edits.pausedUntil);
  const name = `${titleOf(list)} for ${ownerOf(list)}`;
  const isInUse = list.enabled && (list.profile === null || profiles.includes(list.profile));
  const isOwn = editable && !list.readOnly;
  return (
    <>
      <b>{titleOf(list)}</b>
      <Badge tone={tone}>{state}</Badge>
      <div class="buttons">
        {isOwn && (
          <Switch checked={list.enabled} label={`Use ${name}`} onChange={(on) => switchList(list, on)} />
        )}
        <Button
          aria-label={`Entries of ${name}`}
          aria-haspopup="dialog"
          disabled={list.entries === null}
          onPress={onOpen}
        >
          Entries
        </Button>
        {editable && (
          <Button aria-label={`Refresh ${name}`} disabled={!isInUse} onPress={() => refreshList(list)}>
            Refresh
          </Button>
        )}
        {isOwn && (
          <Button aria-label={`Remove ${name}`} onPress={() => removeList(list)}>
            Remove
          </Button>
        )}
      </div>
      <Muted>{detailOf(list, now)}</Muted>
      {list.problem !== null && (
        <span class="problem">
          {list.problem}
          {isInUse && list.entries === null && '. It is tried again.'}
        </span>
      )}
    </>
  );
}

/** The block lists and allow lists of everyone and of each profile. */
export function Lists(): VNode {
  const { editable } = useStatus();
  const { data: lists, error } = useFetch<ListRow[]>('api/lists', REFRESH_MS);
  const [isAdding, setAdding] = useState(false);
  const [opened, setOpened] = useState<ListRow>();
  const add = editable && (
    <Button aria-haspopup="dialog" onPress={() => setAdding(true)}>
      Add a list
    </Button>
  );
  const empty = editable
    ? 'A list blocks thousands of sites at once, such as ads or adult sites.'
    : 'No list is loaded. Add one with --block-list.';
  return (
    <Card title="Lists" tools={add}>
      <div id="lists">
        <List
          class="items"
          rows={lists ?? []}
          keyOf={({ id }) => id}
          empty={<Nothing>{lists ? empty : error}</Nothing>}
        >
          {(list) => <Row list={list} onOpen={() => setOpened(list)} />}
        </List>
      </div>
      {isAdding && <AddList lists={lists ?? []} onClose={() => setAdding(false)} />}
      {opened && <ListEntries list={opened} onClose={() => setOpened(undefined)} />}
    </Card>
  );
}
