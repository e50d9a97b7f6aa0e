import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Card } from '../components/card.js';
import { profileOptions, Select } from '../components/form.js';
import { useStatus } from '../state/status.js';
import { SafeSearchSwitch } from './safe-search.js';
import { ServiceSwitches } from './service-switches.js';

export function Switches(): VNode {
  const { profiles } = useStatus();
  const [picked, setPicked] = useState('');
  const profile = profiles.includes(picked) ? picked : null;
  const picker = (
    <Select
      aria-label="Whose switches"
      hidden={profiles.length === 0}
      options={profileOptions(profiles)}
      value={profile ?? ''}
      onValue={setPicked}
    />
  );
  return (
    <Card id="switches" title="Safe search and services" tools={picker}>
      <SafeSearchSwitch profile={profile} />
      <p class="hint">
        <b>Blocked services.</b> A switch that is on blocks that site and its apps
        {profile !== null && ' while the profile is in force'}.
      </p>
      <ServiceSwitches profile={profile} />
    </Card>
  );
}
