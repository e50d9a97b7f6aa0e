/** The devices that have a name, and the addresses that were seen and have none. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { NamedDevice, UnnamedDevice } from '../../../stats/people-report.js';
import { Button } from '../components/button.js';
import { Card } from '../components/card.js';
import { List } from '../components/list.js';
import { Badge, Muted } from '../components/text.js';
import { compareNames } from '../format.js';
import { change } from '../state/change.js';
import { useStatus } from '../state/status.js';
import { tell } from '../state/toast.js';
import { useFetch } from '../state/use-fetch.js';
import { DeviceDialog, type DeviceDraft } from './device-dialog.js';

const REFRESH_MS = 3000;

/** A device's row, or that of an address with no name. One list holds both, so that neither can push the other. */
type Row = NamedDevice | UnnamedDevice;

interface RowProps<T> {
  readonly row: T;
  /** None on a page that only shows. */
  readonly onEdit: ((draft: DeviceDraft) => void) | undefined;
}

async function forgetShadowed(name: string): Promise<void> {
  if (await change('DELETE', `api/devices/${encodeURIComponent(name)}/shadowed`))
    tell(`Forgot the page's own ${name}. The config's goes on.`);
}

function Named({ row, onEdit }: RowProps<NamedDevice>): VNode {
  const { name, addresses, profiles, readOnly, shadows } = row;
  return (
    <>
      <p>
        <b>{name}</b>
        <Muted>
          {addresses.join(', ') || 'no address'}
          {profiles.length > 0 && `; named in ${profiles.join(', ')}`}
        </Muted>
      </p>
      {readOnly && <Badge tone="neutral">config file</Badge>}
      {shadows && onEdit && <Button onPress={() => forgetShadowed(name)}>Forget the page's</Button>}
      {!readOnly && onEdit && (
        <Button
          aria-haspopup="dialog"
          aria-label={`Change ${name}`}
          onPress={() => onEdit({ name, addresses, isNew: false })}
        >
          Change
        </Button>
      )}
    </>
  );
}

function Unnamed({ row: { address, suggestion }, onEdit }: RowProps<UnnamedDevice>): VNode {
  return (
    <>
      <p>
        <b>{address}</b>
        <Muted>{suggestion === null ? 'no name yet' : `your network calls it ${suggestion}`}</Muted>
      </p>
      {onEdit && (
        <Button
          aria-haspopup="dialog"
          aria-label={`Name ${address}`}
          onPress={() => onEdit({ name: suggestion ?? '', addresses: [address], isNew: true })}
        >
          Name
        </Button>
      )}
    </>
  );
}

const labelOf = (row: Row): string => ('name' in row ? row.name : row.address);

const sorted = (rows: readonly Row[]): Row[] => rows.toSorted((a, b) => compareNames(labelOf(a), labelOf(b)));

export function Devices(): VNode {
  const { namedDevices, editable, keepsHistory } = useStatus();
  const { data: unnamed = [] } = useFetch<UnnamedDevice[]>(
    keepsHistory ? 'api/unnamed-devices' : null,
    REFRESH_MS,
  );
  const [draft, setDraft] = useState<DeviceDraft>();
  const onEdit = editable ? setDraft : undefined;
  const add = editable && (
    <Button aria-haspopup="dialog" onPress={() => setDraft({ name: '', addresses: [], isNew: true })}>
      Add a device
    </Button>
  );
  return (
    <Card id="devices" title="Devices" tools={add}>
      <p class="hint">
        {editable
          ? 'A name shows in place of the address, and makes all its addresses one person.'
          : 'To name devices from this page, start the proxy with --admin-edit.'}
      </p>
      <div id="device-list" tabIndex={0} role="group" aria-label="Devices">
        <List rows={[...sorted(namedDevices), ...sorted(unnamed)]} keyOf={labelOf} empty={null}>
          {(row) =>
            'name' in row ? <Named row={row} onEdit={onEdit} /> : <Unnamed row={row} onEdit={onEdit} />
          }
        </List>
      </div>
      {draft && <DeviceDialog draft={draft} onClose={() => setDraft(undefined)} />}
    </Card>
  );
}
