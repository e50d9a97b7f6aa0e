/** The answer of "Check a site": what holds, who gets another answer, and the explanation. */
import type { VNode } from 'preact';
import { explanationRows } from '../../../routing/explanation.js';
import type { CheckedSite, Difference } from '../../outcome/outcome.js';
import { Button } from '../components/button.js';
import { List } from '../components/list.js';
import { Badge, Facts, Muted } from '../components/text.js';
import { hostOf } from '../hosts.js';
import { useStatus } from '../state/status.js';
import { addRules, VERBS } from './actions.js';
import { EditButton } from './edit-button.js';
import { describeDifference, describeRemedies } from './outcome-text.js';

function DifferenceRow({ difference, host }: { difference: Difference; host: string }): VNode {
  const { editable } = useStatus();
  const { decision, remedies } = difference;
  const action = decision === 'blocked' ? 'allow' : 'block';
  return (
    <>
      <p>{describeDifference(difference, false)}</p>
      {editable && remedies.length > 0 && (
        <Button onPress={() => addRules(action, remedies, null)}>
          {VERBS[action]} {describeRemedies(remedies, host)}
        </Button>
      )}
    </>
  );
}

interface VerdictProps {
  readonly site: CheckedSite;
  /** Who was asked about, as `api/explain` takes it, and in words. */
  readonly asker: string;
  readonly name: string | undefined;
}

export function SiteVerdict({ site, asker, name }: VerdictProps): VNode {
  const { destination, outcome } = site;
  const { now, differences } = outcome;
  const { editable } = useStatus();
  const blockable = editable && name && site.decision === 'allowed' ? (site.profiles ?? []) : [];
  const isForSome = differences.some(({ from }) => from === null);
  // Admission, a quota or --report-only has decided, of which the explanation knows nothing.
  const isBeyondRules = now.decision !== site.decision || (now.rule === null && now.cause !== null);
  return (
    <>
      <div class="verdict actions">
        <p>
          <b>{destination}</b> is <Badge tone={now.decision}>{now.decision}</Badge>
          {name && <Muted> for {name}</Muted>}
          {isForSome && ', but not for everyone'}
          {isBeyondRules && `, ${now.cause}`}
        </p>
        <EditButton
          action={site.decision === 'blocked' ? 'allow' : 'block'}
          query={`${asker}&${new URLSearchParams({ destination })}`}
          tabIndex={0}
          scope={blockable.length > 0 ? 'for everyone' : undefined}
        />
      </div>
      {blockable.length > 0 && (
        <div class="verdict buttons">
          {blockable.map((profile) => (
            <Button
              key={profile}
              onPress={() => addRules('block', [{ pattern: hostOf(destination), profile }], null)}
            >
              Block for {profile}
            </Button>
          ))}
        </div>
      )}
      <List
        class="rows differences"
        rows={differences}
        keyOf={({ who, cause, from }) => `${who} ${cause} ${from}`}
        empty={null}
      >
        {(difference) => <DifferenceRow difference={difference} host={hostOf(destination)} />}
      </List>
      {outcome.notes.length > 0 && <p class="verdict">{outcome.notes.join(' ')}</p>}
      <Facts rows={explanationRows(site)} />
    </>
  );
}
