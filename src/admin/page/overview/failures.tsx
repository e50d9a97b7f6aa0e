/** What was blocked or failed for one device, by site, with the buttons that allow it. */
import type { VNode } from 'preact';
import type { Remedy } from '../../../routing/explanation.js';
import type { Device, Failure } from '../../../stats/status.js';
import { askerQuery } from '../askers.js';
import { Button } from '../components/button.js';
import { Copyable } from '../components/copyable.js';
import { type SteadyRow, useSteadyRows } from '../components/steady-rows.js';
import { Badge, Muted } from '../components/text.js';
import { forShell } from '../format.js';
import { hostOf, siteOf } from '../hosts.js';
import { allow, removeRule } from '../rules/actions.js';
import { useStatus } from '../state/status.js';

/** The setting that does what the buttons would. A profile has no flags. */
function Setting({ pattern, profile }: Remedy): VNode {
  if (profile === null)
    return <Copyable label={`the flag for ${pattern}`} text={`--allow=${forShell(pattern)}`} />;
  return (
    <>
      <Muted>In [profiles.{profile}]</Muted>
      <Copyable label={`the line for ${pattern}`} text={`allow = ["${pattern}"]`} />
    </>
  );
}

function Controls({ failure, device }: { failure: Failure; device: Device }): VNode | null {
  const { editable, edits } = useStatus();
  const { destination, remedy, time, listener } = failure;
  if (!remedy) return null;
  if (!editable) return <Setting {...remedy} />;
  const added = edits.rules.findLast(
    (each) => each.pattern === remedy.pattern && each.profile === remedy.profile && each.createdAt >= time,
  );
  // With the key of the button that was pressed, Undo takes over its focus.
  if (added?.action === 'allow')
    return (
      <>
        <Badge tone="allowed">allowed now</Badge>
        <Button key={added.endsAt === null ? 'always' : 'hour'} onPress={() => removeRule(added.id)}>
          Undo
        </Button>
      </>
    );
  const query = askerQuery({ ...device, listener }, { destination });
  return (
    <>
      <Button key="hour" class="primary" data-allow onPress={() => allow(query, '1h', remedy)}>
        Allow for an hour
      </Button>
      <Button key="always" data-allow onPress={() => allow(query, null, remedy)}>
        Always allow
      </Button>
    </>
  );
}

const siteOfFailure = ({ destination }: Failure): string => siteOf(hostOf(destination));

const byName = (a: Failure, b: Failure): number =>
  siteOfFailure(a).localeCompare(siteOfFailure(b)) || a.destination.localeCompare(b.destination);

/** While the rows hold still, new ones come last, so a site can have a second group. */
function bySite(
  rows: readonly SteadyRow<Failure>[],
): { key: string; site: string; rows: SteadyRow<Failure>[] }[] {
  const groups: ReturnType<typeof bySite> = [];
  for (const each of rows) {
    const site = siteOfFailure(each.row);
    const key = groups.some((group) => group.site === site) ? each.key : site;
    if (groups.at(-1)?.site !== site) groups.push({ key, site, rows: [] });
    groups.at(-1)?.rows.push(each);
  }
  return groups;
}

export function Failures({ failures, device }: { failures: readonly Failure[]; device: Device }): VNode {
  const [shown, ref] = useSteadyRows<Failure, HTMLDivElement>(
    failures.toSorted(byName),
    (each) => each.destination,
  );
  return (
    <div id="failures" ref={ref}>
      {bySite(shown).map(({ key, site, rows }) => (
        <div key={key}>
          <h3>{site}</h3>
          <ul class="rows">
            {rows.map(({ key, row }) => (
              <li key={key} data-key={row.destination}>
                <p>
                  <b>{row.destination}</b>
                  <Muted>{row.cause ?? row.outcome}</Muted>
                </p>
                <Controls failure={row} device={device} />
              </li>
            ))}
          </ul>
        </div>
      ))}
    </div>
  );
}
