import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PersonReport } from '../../../stats/people-report.js';
import type { ProfileView } from '../../profile-view.js';
import { isProblem } from '../api.js';
import { Button } from '../components/button.js';
import { Dialog } from '../components/dialog.js';
import { Form, FormError, Submit, TextField } from '../components/form.js';
import { change, send } from '../state/change.js';
import { currentStatus } from '../state/status.js';
import { tell } from '../state/toast.js';
import { pathOf, stateOf } from './actions.js';
import { type Draft, draftOf, keysOf, NEW_KEYS, slipIn } from './draft.js';
import { exceptionsAfter } from './exceptions.js';
import { HoursFields } from './hours-fields.js';
import { PeopleFields } from './people-fields.js';
import { createReview } from './review.js';
import { RuleFields } from './rule-fields.js';

interface DeleteProps {
  readonly name: string;
  readonly onDeleted: () => void;
  readonly onClose: () => void;
}

function ConfirmDelete({ name, onDeleted, onClose }: DeleteProps): VNode {
  async function remove(): Promise<void> {
    if (!(await change('DELETE', pathOf(name)))) return;
    onDeleted();
    tell(`Deleted the profile ${name}.`);
  }
  return (
    <Dialog title={`Delete ${name}?`} onClose={onClose}>
      <div class="form">
        <p>Its rules and lists are deleted with it. This cannot be undone.</p>
        <div class="buttons">
          <Button class="primary" onPress={remove}>
            Delete it
          </Button>
          <Button onPress={onClose}>Keep it</Button>
        </div>
      </div>
    </Dialog>
  );
}

interface EditorProps {
  /** As the server has it now. None for a new one. */
  readonly profile: ProfileView | undefined;
  readonly people: readonly PersonReport[];
  readonly onClose: () => void;
}

export function ProfileEditor({ profile, people, onClose }: EditorProps): VNode {
  const [opened] = useState(profile);
  const [draft, setDraft] = useState(() => draftOf(opened));
  const [review] = useState(() => createReview(draft));
  const [error, setError] = useState<string>();
  const [isDeleting, setDeleting] = useState(false);
  const update = (changes: Partial<Draft>): void => setDraft((old) => ({ ...old, ...changes }));
  const [isNew, name, stored] = [!opened, draft.name.trim(), (profile ?? opened)?.settings ?? NEW_KEYS];

  async function save(): Promise<void> {
    const isTaken = isNew && currentStatus().profiles.includes(name);
    const slip = isTaken ? `There is a profile ${name} already.` : slipIn(draft, stored);
    setError(slip);
    if (slip) return;
    const { changes, note } = await review(draft);
    update(changes);
    if (note) return setError(note);
    const saved = await send<ProfileView>('PUT', pathOf(name), keysOf(draft, draftOf(opened), stored));
    if (isProblem(saved)) return setError(saved.error);
    onClose();
    tell(['Saved.', stateOf(saved), ...(await exceptionsAfter(name, draftOf(opened), draft))].join(' '));
  }

  return (
    <>
      <Dialog id="profile-editor" title={isNew ? 'New profile' : `Profile ${name}`} onClose={onClose}>
        <Form onSubmit={save}>
          {isNew && (
            <TextField
              label="Name"
              hint="Such as kids or bedtime"
              value={draft.name}
              onValue={(value) => update({ name: value })}
            />
          )}
          <PeopleFields draft={draft} update={update} people={people} ports={stored.ports} />
          <HoursFields draft={draft} update={update} />
          <RuleFields draft={draft} update={update} />
          <div class="ending">
            <FormError>{error}</FormError>
            <div class="buttons">
              <Submit>Save</Submit>
              {!isNew && (
                <Button aria-haspopup="dialog" onPress={() => setDeleting(true)}>
                  Delete
                </Button>
              )}
            </div>
          </div>
        </Form>
      </Dialog>
      {isDeleting && <ConfirmDelete name={name} onDeleted={onClose} onClose={() => setDeleting(false)} />}
    </>
  );
}
