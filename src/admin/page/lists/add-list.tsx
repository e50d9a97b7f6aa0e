import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListRow } from '../../list-rows.js';
import { Button } from '../components/button.js';
import { Dialog } from '../components/dialog.js';
import { Field, Form, FormError, profileOptions, Select, Submit, TextField } from '../components/form.js';
import { List } from '../components/list.js';
import { Muted } from '../components/text.js';
import { useStatus } from '../state/status.js';
import { tellProblem } from '../state/toast.js';
import { addList } from './actions.js';
import { WELL_KNOWN_LISTS, type WellKnownList } from './well-known.js';

const KINDS = Object.entries({ block: 'Block what it lists', allow: 'Allow what it lists' });

function Offer({
  list,
  profile,
  isAdded,
}: {
  list: WellKnownList;
  profile: string | null;
  isAdded: boolean;
}): VNode {
  const { name, blocks, maker, url } = list;
  const word = isAdded ? 'Added' : 'Add';
  async function add(): Promise<void> {
    const problem = await addList({ url, kind: 'block', profile });
    if (problem) tellProblem(problem.error);
  }
  return (
    <>
      <p>
        <b>{name}</b>
        <span>{blocks}</span>
        <Muted>
          By {maker.name}, {maker.home}
        </Muted>
      </p>
      <Button aria-label={`${word} ${name}`} disabled={isAdded} onPress={add}>
        {word}
      </Button>
    </>
  );
}

export function AddList({ lists, onClose }: { lists: readonly ListRow[]; onClose: () => void }): VNode {
  const { profiles } = useStatus();
  const [chosen, setChosen] = useState('');
  const [url, setUrl] = useState('');
  const [kind, setKind] = useState('block');
  const [error, setError] = useState<string>();
  const profile = chosen || null;
  const owners = profileOptions(profiles);
  const isAdded = (offer: WellKnownList): boolean =>
    lists.some(
      (list) => list.url === offer.url && list.kind === 'block' && list.profile === profile && list.enabled,
    );

  async function submit(): Promise<void> {
    const problem = await addList({ url, kind: kind === 'allow' ? 'allow' : 'block', profile });
    if (problem) setError(problem.error);
    else onClose();
  }

  return (
    <Dialog id="add-list" title="Add a list" onClose={onClose}>
      <Form onSubmit={submit}>
        {profiles.length > 0 && (
          <Field label="For whom">
            {(attributes) => <Select {...attributes} options={owners} value={chosen} onValue={setChosen} />}
          </Field>
        )}
        <TextField
          label="URL of the list"
          placeholder="https://"
          inputMode="url"
          required
          value={url}
          onValue={setUrl}
        />
        <div class="buttons">
          <Select aria-label="What the list does" options={KINDS} value={kind} onValue={setKind} />
          <Submit>Add this list</Submit>
        </div>
        <FormError>{error}</FormError>
      </Form>
      <h3>Well-known block lists</h3>
      <List rows={WELL_KNOWN_LISTS} keyOf={({ name }) => name} empty={null}>
        {(list) => <Offer list={list} profile={profile} isAdded={isAdded(list)} />}
      </List>
    </Dialog>
  );
}
