/** What was blocked or failed for one device, by site, with the buttons that allow it. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Remedy } from '../../../routing/explanation.js';
import { PAGE_SOURCE } from '../../../rules/rule.js';
import type { Failure } from '../../../stats/status.js';
import type { Answer } from '../../outcome/outcome.js';
import { Button } from '../components/button.js';
import { Copyable } from '../components/copyable.js';
import { type SteadyRow, useSteadyRows } from '../components/steady-rows.js';
import { Badge, Muted } from '../components/text.js';
import { forShell } from '../format.js';
import { hostOf, siteOf } from '../hosts.js';
import { addRules, undoRule } from '../rules/actions.js';
import { currentStatus, useStatus } from '../state/status.js';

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

/** With what the device would get now, if a rule can mend it. */
export type CheckedFailure = Failure & { readonly now: Answer | null };

/** Once the rule that blocked it is out of the way, another may be in it. */
function isBlockedAnew({ rule, now }: CheckedFailure): boolean {
  const keyOf = (each: Failure['rule']): string => JSON.stringify([each?.text, each?.source, each?.profile]);
  return now?.decision === 'blocked' && keyOf(now.rule) !== keyOf(rule);
}

function Controls({ failure }: { failure: CheckedFailure }): VNode | null {
  const { editable } = useStatus();
  // With the key of the button that was pressed, Undo takes over its focus.
  const [pressed, setPressed] = useState('always');
  const { now } = failure;
  if (!now) return null;
  const isAllowed = now.decision === 'allowed';
  const remedy = isAllowed ? failure.remedy : now.remedy;
  const allowedBy = isAllowed && now.rule?.source === PAGE_SOURCE ? now.rule : undefined;

  function undo(): Promise<void> | undefined {
    const rule = currentStatus().edits.rules.findLast(
      ({ action, pattern, profile }) =>
        action === 'allow' && pattern === allowedBy?.text && profile === (allowedBy.profile ?? null),
    );
    return rule && undoRule(rule.id);
  }
  const allow = (key: string, time: string | null) => (): Promise<boolean> => {
    setPressed(key);
    return addRules('allow', remedy ? [remedy] : [], time);
  };

  const buttons = allowedBy
    ? [
        <Button key={pressed} onPress={undo}>
          Undo
        </Button>,
      ]
    : remedy && [
        <Button key="hour" class="primary" data-allow onPress={allow('hour', '1h')}>
          Allow for an hour
        </Button>,
        <Button key="always" data-allow onPress={allow('always', null)}>
          Always allow
        </Button>,
      ];
  return (
    <>
      {isAllowed && <Badge tone="allowed">allowed now</Badge>}
      {isBlockedAnew(failure) && <Badge tone="blocked">still blocked</Badge>}
      {editable ? buttons : remedy && !isAllowed && <Setting {...remedy} />}
    </>
  );
}

const siteOfFailure = ({ destination }: Failure): string => siteOf(hostOf(destination));

const byName = (a: Failure, b: Failure): number =>
  siteOfFailure(a).localeCompare(siteOfFailure(b)) || a.destination.localeCompare(b.destination);

/** While the rows hold still, new ones come last, so a site can have a second group. */
function bySite(
  rows: readonly SteadyRow<CheckedFailure>[],
): { key: string; site: string; rows: SteadyRow<CheckedFailure>[] }[] {
  const groups: ReturnType<typeof bySite> = [];
  for (const each of rows) {
    const site = siteOfFailure(each.row);
    const key = groups.some((group) => group.site === site) ? each.key : site;
    if (groups.at(-1)?.site !== site) groups.push({ key, site, rows: [] });
    groups.at(-1)?.rows.push(each);
  }
  return groups;
}

export function Failures({ failures }: { failures: readonly CheckedFailure[] }): VNode {
  const [shown, ref] = useSteadyRows<CheckedFailure, HTMLDivElement>(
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
                  <Muted>
                    {isBlockedAnew(row) ? `blocked ${row.now?.cause}` : (row.cause ?? row.outcome)}
                  </Muted>
                </p>
                <Controls failure={row} />
              </li>
            ))}
          </ul>
        </div>
      ))}
    </div>
  );
}
