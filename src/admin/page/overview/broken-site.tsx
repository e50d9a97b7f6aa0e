/** "A site is broken": what was blocked or failed for one device since it was picked. */
import type { VNode } from 'preact';
import type { Device, Status } from '../../../stats/status.js';
import { withQuery } from '../api.js';
import { deviceQuery } from '../askers.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { Select } from '../components/form.js';
import { Link } from '../components/link.js';
import { compareNames } from '../format.js';
import { useStatus } from '../state/status.js';
import { Store, useStore } from '../state/store.js';
import { useFetch } from '../state/use-fetch.js';
import { type CheckedFailure, Failures } from './failures.js';

const REFRESH_MS = 1000;

/** It outlasts a look at another view. */
const watched = new Store({ picked: '', since: 0 });

const nameOf = ({ user, client, device = client ?? 'unix' }: Device): string =>
  user === null ? device : `${user} (${device})`;

/** A device with a name is one choice, whichever of its addresses it uses. */
const choiceOf = ({ user, client, device }: Device): string =>
  deviceQuery({ user, client: device ?? client });

/** Those with a name can be picked before their first request, as after a restart. */
function knownDevices({ devices, namedDevices }: Status): Device[] {
  const unseen = namedDevices.filter(({ name }) => !devices.some(({ device }) => device === name));
  return devices.concat(
    unseen.flatMap(({ name, addresses: [client] }) =>
      client ? { client, user: null, device: name, lastSeen: 0 } : [],
    ),
  );
}

export function BrokenSite(): VNode {
  const [status, { picked, since }] = [useStatus(), useStore(watched)];
  const [{ now, editable }, devices] = [status, knownDevices(status)];
  const own = devices.filter((each) => choiceOf(each) === picked);
  // Any address stands for it. This one stays the same while it switches among them.
  const [device] = own.toSorted((a, b) => (a.client ?? '').localeCompare(b.client ?? ''));
  const path = device
    ? withQuery('api/failures', deviceQuery(device, { since: `${since}`, outcome: '' }))
    : null;
  const { data: failures = [] } = useFetch<CheckedFailure[]>(path, REFRESH_MS);
  const watch = (picked: string): void => watched.set({ picked, since: now });

  function nextStep(): string {
    if (!device) return 'Pick the device on which it does not work, to see what is in its way.';
    const how = editable ? '' : ' To do that from here, start the proxy with --admin-edit.';
    if (failures.length > 0) return `Allow what the site needs, then load it again.${how}`;
    const passing = own.some(({ lastSeen }) => lastSeen >= since)
      ? ' So far, nothing was blocked and nothing failed.'
      : '';
    return `Now load the site again on that device.${passing}`;
  }

  const options = [...new Map(devices.map((each) => [choiceOf(each), nameOf(each)]))].sort(([, a], [, b]) =>
    compareNames(a, b),
  );
  const first = options.length > 0 ? 'Pick a device' : 'No device yet';
  const tools = (
    <>
      <Select
        id="device"
        aria-label="Device"
        options={[['', first], ...options]}
        value={device ? picked : ''}
        onValue={watch}
      />
      <Button disabled={!device} onPress={() => watch(picked)}>
        Clear
      </Button>
    </>
  );
  return (
    <Card title="A site is broken" tools={tools}>
      <p id="step" class="hint" role="status">
        {devices.length > 0 ? (
          nextStep()
        ) : (
          <>
            No device has used the proxy yet. <Link to="people">Connect one</Link> first.
          </>
        )}
      </p>
      {device && <Failures key={path} failures={failures} />}
    </Card>
  );
}
