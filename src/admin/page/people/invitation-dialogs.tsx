import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { InvitationReport, MadeInvitation } from '../../invitation-report.js';
import { isProblem } from '../api.js';
import { Button } from '../components/button.js';
import { Copyable } from '../components/copyable.js';
import { Dialog } from '../components/dialog.js';
import { Field, Form, FormError, Select, Submit, TextField } from '../components/form.js';
import { QrImage } from '../components/qr-code.js';
import { momentOf } from '../format.js';
import { send } from '../state/change.js';
import { useStatus } from '../state/status.js';
import { tell } from '../state/toast.js';

const TIMES = [
  ['1h', '1 hour'],
  ['1d', '1 day'],
  ['7d', '7 days'],
  ['30d', '30 days'],
] as const;

function replaced(hasLogin = false, hasLink = false): string {
  return [
    hasLink && 'The new link ends the earlier one.',
    hasLogin && 'The old password works until the new link is accepted.',
  ]
    .filter(Boolean)
    .join(' ');
}

function Made({ made: { name, link, endsAt, hadLogin, hadLink, qr } }: { made: MadeInvitation }): VNode {
  const [{ now }, box] = [useStatus(), useRef<HTMLDivElement>(null)];
  // The button that had the focus is gone.
  useEffect(() => box.current?.querySelector('button')?.focus(), []);
  return (
    <div ref={box} id="invitation-link">
      <p>
        Send <bdi>{name}</bdi> this link, or let them scan the code. Whoever accepts it first gets the login.
      </p>
      <Copyable label="the link" text={link} />
      <QrImage code={qr} of="the link" />
      <p class="hint">
        It is open until {momentOf(endsAt, now)}, and is not shown again. {replaced(hadLogin, hadLink)}
      </p>
    </div>
  );
}

interface InviteProps {
  readonly report: InvitationReport | undefined;
  readonly onClose: () => void;
}

export function InviteDialog({ report, onClose }: InviteProps): VNode {
  const [typed, setTyped] = useState('');
  const [time, setTime] = useState('7d');
  const [error, setError] = useState<string>();
  const [made, setMade] = useState<MadeInvitation>();
  const name = typed.trim();
  const isTheirs = (each: { name: string }): boolean => each.name === name;

  async function submit(): Promise<void> {
    if (name === '') return setError('Type a name, such as ann.');
    const answer = await send<MadeInvitation>('POST', 'api/invitations', { name, for: time });
    if (isProblem(answer)) setError(answer.error);
    else setMade(answer);
  }

  return (
    <Dialog id="invite-form" title="Invite someone" onClose={onClose}>
      {made ? (
        <Made made={made} />
      ) : (
        <Form onSubmit={submit}>
          <TextField
            label="Name"
            autofocus
            value={typed}
            onValue={setTyped}
            hint={
              replaced(report?.people.some(isTheirs), report?.invitations.some(isTheirs)) ||
              'This is their user name, also in profiles.'
            }
          />
          <Field label="The link stays open for">
            {(attributes) => <Select {...attributes} options={TIMES} value={time} onValue={setTime} />}
          </Field>
          <div class="buttons">
            <Submit>Make the link</Submit>
          </div>
          <FormError>{error}</FormError>
        </Form>
      )}
    </Dialog>
  );
}

export function RevokeDialog({ name, onClose }: { name: string; onClose: () => void }): VNode {
  const [error, setError] = useState<string>();

  async function revoke(): Promise<void> {
    const answer = await send('DELETE', `api/invitations/${encodeURIComponent(name)}`);
    if (isProblem(answer)) return setError(answer.error);
    tell(`Revoked ${name}.`);
    onClose();
  }

  return (
    <Dialog title={`Revoke ${name}?`} onClose={onClose}>
      <div class="form">
        <p>
          Their login and any open link end, and their connections are closed at once. Only a new invitation
          lets them in again.
        </p>
        <div class="buttons">
          <Button class="primary" onPress={revoke}>
            Revoke
          </Button>
          <Button onPress={onClose}>Keep</Button>
        </div>
        <FormError>{error}</FormError>
      </div>
    </Dialog>
  );
}
