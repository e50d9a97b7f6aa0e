import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PersonReport } from '../../../stats/people-report.js';
import type { ProfileView } from '../../profile-view.js';
import { isProblem, request } from '../api.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { Dialog } from '../components/dialog.js';
import { List } from '../components/list.js';
import { Badge, Nothing } from '../components/text.js';
import { ServiceSwitches } from '../rules/service-switches.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { deleteShadowed, endOverride, giveMoreTime, putInForce } from './actions.js';
import { ProfileEditor } from './profile-editor.js';
import { describePageRules, describePeople, describeRules, describeState } from './words.js';

const REFRESH_MS = 2000;

/** All three are always there, so that none takes the place of another. */
function OverrideButtons({ profile }: { profile: ProfileView }): VNode {
  const { name, settings, spans, inForce, override } = profile;
  const isBedtime = settings.block?.includes('*') === true;
  // Without hours, it is more likely a filter than a limit on time.
  const moreTime = isBedtime || spans.length > 0 ? '30 more minutes' : 'Suspend for 30 minutes';
  return (
    <div class="buttons" role="group" aria-label={name}>
      <Button onPress={() => giveMoreTime(profile)}>{moreTime}</Button>
      {(isBedtime || spans.length > 0) && (
        <Button disabled={inForce} onPress={() => putInForce(profile)}>
          {isBedtime ? 'Bedtime now' : 'Start now'}
        </Button>
      )}
      <Button disabled={!override} onPress={() => endOverride(profile)}>
        Back to usual
      </Button>
    </div>
  );
}

interface RowProps {
  readonly profile: ProfileView;
  readonly onEdit: () => unknown;
  readonly onServices: () => void;
}

function Row({ profile, onEdit, onServices }: RowProps): VNode {
  const { editable, now, edits, namedDevices } = useStatus();
  const { name, source, shadows, settings, unknown, inForce, override } = profile;
  const summary = [
    `For ${describePeople(settings, namedDevices)}`,
    ...(settings.hours ?? []),
    ...describeRules(settings),
    ...describePageRules(edits.rules.filter((rule) => rule.profile === name)),
  ];
  return (
    <>
      <div class="heading">
        <h3>
          <bdi>{name}</bdi>
        </h3>
        {source === 'config' && <Badge tone="neutral">config file</Badge>}
        <Button aria-haspopup="dialog" aria-label={`Services of ${name}`} onPress={onServices}>
          Services
        </Button>
        {source === 'page' && editable && (
          <Button aria-haspopup="dialog" aria-label={`Edit ${name}`} onPress={onEdit}>
            Edit
          </Button>
        )}
      </div>
      <p class="state">
        <Badge tone={inForce ? 'allowed' : override ? 'failed' : 'neutral'}>
          {describeState(profile, now)}
        </Badge>
      </p>
      <p class="muted">{summary.join(' \u00b7 ')}</p>
      {editable && <OverrideButtons profile={profile} />}
      {unknown.length > 0 && <p class="problem">There is no login or device {unknown.join(' or ')}.</p>}
      {shadows && (
        <div class="buttons">
          <p class="problem">The page has a profile of this name too. It is kept, and has no effect.</p>
          {editable && <Button onPress={() => deleteShadowed(profile)}>Delete the page's</Button>}
        </div>
      )}
    </>
  );
}

interface Editing {
  /** None for a new profile. */
  readonly name: string | undefined;
  readonly people: readonly PersonReport[];
}

export function Profiles(): VNode | null {
  const { editable, profiles: names } = useStatus();
  const { data: profiles, error } = useFetch<ProfileView[]>('api/profiles', REFRESH_MS);
  const [editing, setEditing] = useState<Editing>();
  const [servicesOf, setServicesOf] = useState<string>();
  if (!editable && names.length === 0) return null;

  // The people come first, so that the form does not grow once it is open. Without them, addresses can still be typed.
  async function edit(name?: string): Promise<void> {
    const people = await request<PersonReport[]>('api/people?days=7');
    setEditing({ name, people: isProblem(people) ? [] : people });
  }

  const empty = profiles
    ? 'A profile gives some people their own rules, a bedtime or a quota.'
    : (error ?? 'Loading');
  return (
    <Card
      id="profiles"
      title="Profiles"
      tools={
        editable && (
          <Button aria-haspopup="dialog" onPress={() => edit()}>
            New profile
          </Button>
        )
      }
    >
      <List
        class="profiles"
        rows={profiles ?? []}
        keyOf={({ name }) => name}
        empty={<Nothing>{empty}</Nothing>}
      >
        {(profile) => (
          <Row
            profile={profile}
            onEdit={() => edit(profile.name)}
            onServices={() => setServicesOf(profile.name)}
          />
        )}
      </List>
      {editing && (
        <ProfileEditor
          profile={profiles?.find(({ name }) => name === editing.name)}
          people={editing.people}
          onClose={() => setEditing(undefined)}
        />
      )}
      {servicesOf !== undefined && (
        <Dialog
          class="wide"
          title={`Blocked services of ${servicesOf}`}
          onClose={() => setServicesOf(undefined)}
        >
          <p class="hint">
            A switch that is on blocks that site and its apps, while the profile is in force.
          </p>
          <ServiceSwitches profile={servicesOf} />
        </Dialog>
      )}
    </Card>
  );
}
