/** The people who were invited, and the links that are open. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { InvitationReport } from '../../invitation-report.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { List } from '../components/list.js';
import { Muted, Nothing } from '../components/text.js';
import { compareNames, momentOf } from '../format.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { InviteDialog, RevokeDialog } from './invitation-dialogs.js';

const REFRESH_MS = 3000;

/** Each name has one row, so that it stays in its place when its link is accepted. */
function rowsOf({ people, invitations }: InvitationReport, now: number): [name: string, state: string][] {
  const states = new Map(
    people.map(({ name, acceptedAt }) => [name, `accepted ${momentOf(acceptedAt, now)}`]),
  );
  for (const { name, endsAt } of invitations) {
    const accepted = states.get(name);
    states.set(name, `${accepted ? `${accepted}; new ` : ''}link open until ${momentOf(endsAt, now)}`);
  }
  return [...states].sort(([a], [b]) => compareNames(a, b));
}

function hintFor(editable: boolean, report: InvitationReport | undefined): string {
  if (report?.obstacle) return `Nobody can be invited yet: ${report.obstacle}.`;
  if (report?.delay) return `Links do not work yet: ${report.delay}.`;
  return editable
    ? 'A link gives one person a login, and shows how to set up their device.'
    : 'To invite and revoke from this page, start the proxy with --admin-edit. The commands leproxy invite and leproxy revoke work without it.';
}

export function Invitations(): VNode {
  const { editable, now } = useStatus();
  const { data: report } = useFetch<InvitationReport>('api/invitations', REFRESH_MS);
  const [isInviting, setInviting] = useState(false);
  const [toRevoke, setToRevoke] = useState<string>();
  const invite = editable && (
    <Button aria-haspopup="dialog" disabled={Boolean(report?.obstacle)} onPress={() => setInviting(true)}>
      Invite someone
    </Button>
  );
  return (
    <Card id="invitations" title="Invitations" tools={invite}>
      <p class="hint">{hintFor(editable, report)}</p>
      <div id="invitation-list" tabIndex={0} role="group" aria-label="Invited people">
        <List
          rows={report ? rowsOf(report, now) : []}
          keyOf={([name]) => name}
          empty={report?.problem === null ? <Nothing>Nobody is invited yet.</Nothing> : null}
        >
          {([name, state]) => (
            <>
              <p>
                <b>
                  <bdi>{name}</bdi>
                </b>
                <Muted>{state}</Muted>
              </p>
              {editable && (
                <Button
                  aria-haspopup="dialog"
                  aria-label={`Revoke ${name}`}
                  onPress={() => setToRevoke(name)}
                >
                  Revoke
                </Button>
              )}
            </>
          )}
        </List>
      </div>
      {isInviting && <InviteDialog report={report} onClose={() => setInviting(false)} />}
      {toRevoke !== undefined && <RevokeDialog name={toRevoke} onClose={() => setToRevoke(undefined)} />}
    </Card>
  );
}
