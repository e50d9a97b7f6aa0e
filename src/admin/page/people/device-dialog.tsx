/** Names a device, changes it, or forgets it. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { NamedDevice } from '../../../stats/people-report.js';
import { isProblem, type Problem } from '../api.js';
import { Button } from '../components/button.js';
import { Dialog } from '../components/dialog.js';
import { Form, FormError, Submit, TextField } from '../components/form.js';
import { change, send } from '../state/change.js';
import { useStatus } from '../state/status.js';
import { tell } from '../state/toast.js';

type Device = Pick<NamedDevice, 'name' | 'addresses'>;

/** What the form begins with. */
export interface DeviceDraft extends Device {
  readonly isNew: boolean;
}

const pathOf = ({ name }: Device): string => `api/devices/${encodeURIComponent(name)}`;

const describe = ({ name, addresses }: Device): string =>
  `${addresses.join(', ')} ${addresses.length > 1 ? 'are' : 'is'} now ${name}.`;

async function putBack(before: Device, replaces?: string): Promise<void> {
  const device = await change<NamedDevice>('PUT', pathOf(before), { addresses: before.addresses, replaces });
  if (device) tell(describe(device));
}

async function takeBack(device: Device): Promise<void> {
  if (await change('DELETE', pathOf(device))) tell(`Forgot the name ${device.name}.`);
}

async function save(wanted: Device, before: Device | undefined): Promise<Problem | undefined> {
  const device = await send<NamedDevice>('PUT', pathOf(wanted), {
    addresses: wanted.addresses,
    replaces: before?.name,
  });
  if (isProblem(device)) return device;
  tell(describe(device), () => (before ? putBack(before, device.name) : takeBack(device)));
  return undefined;
}

async function forget(device: Device): Promise<Problem | undefined> {
  const answer = await send<NamedDevice>('DELETE', pathOf(device));
  if (isProblem(answer)) return answer;
  tell(`Forgot the name ${device.name}.`, () => putBack(answer));
  return undefined;
}

export function DeviceDialog({ draft, onClose }: { draft: DeviceDraft; onClose: () => void }): VNode {
  const { namedDevices } = useStatus();
  const [typedName, setName] = useState(draft.name);
  const [typedAddresses, setAddresses] = useState(draft.addresses.join(', '));
  const [error, setError] = useState<string>();
  const [name, addresses] = [typedName.trim(), typedAddresses.split(/[\s,;]+/).filter(Boolean)];
  // A device's second address is often seen later, and then gets the same name.
  const others = namedDevices.filter((each) => draft.isNew || each.name !== draft.name);
  const namesake = others.find((each) => each.name.toLowerCase() === name.toLowerCase());

  const finish = (problem: Problem | undefined): void => (problem ? setError(problem.error) : onClose());
  async function submit(): Promise<void> {
    // A browser would take a name of dots for a step in the path.
    if (/^\.*$/.test(name)) return setError('Type a name, such as tablet.');
    if (addresses.length === 0) return setError('Type an address, such as 192.168.1.40.');
    if (namesake?.readOnly === false && !draft.isNew && name !== draft.name)
      return setError(
        `${namesake.name} is another device. To join them, forget this one and give its address that name.`,
      );
    const joined = draft.isNew ? namesake : undefined;
    const wanted = { name: joined?.name ?? name, addresses: [...(joined?.addresses ?? []), ...addresses] };
    finish(await save(wanted, draft.isNew ? namesake : draft));
  }

  return (
    <Dialog id="device-form" title={draft.isNew ? 'Name a device' : `Change ${draft.name}`} onClose={onClose}>
      <Form onSubmit={submit}>
        <TextField
          label="Name"
          autofocus
          value={typedName}
          onValue={setName}
          hint={
            namesake && draft.isNew
              ? `This adds to the addresses of ${namesake.name}.`
              : 'You can then put it in a profile by this name.'
          }
        />
        <TextField
          label="Addresses"
          value={typedAddresses}
          onValue={setAddresses}
          hint="With commas between them. Have your router always give the device the same ones."
        />
        <div class="buttons">
          <Submit>Save</Submit>
          {!draft.isNew && <Button onPress={() => forget(draft).then(finish)}>Forget this device</Button>}
        </div>
        <FormError>{error}</FormError>
      </Form>
    </Dialog>
  );
}
