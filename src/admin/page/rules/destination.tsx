import type { VNode } from 'preact';
import type { PageRule } from '../../../config/edits.js';
import type { HostCount } from '../../../stats/status.js';
import { useSteadyRows } from '../components/steady-rows.js';
import { Nothing } from '../components/text.js';
import { count } from '../format.js';
import { bracketed } from '../hosts.js';
import { checkSite } from './check-site.js';
import { EditButton } from './edit-button.js';

interface Controls {
  readonly action: PageRule['action'];
  /** From `askerQuery`, since the answer depends on the person's profiles. */
  readonly asker?: string;
  /** In a `RowGroup` the arrow keys lead to the buttons. Elsewhere give 0, so that Tab does. */
  readonly tabIndex?: number;
}

/** A destination that is explained when it is clicked, with the button that allows or blocks it. */
export function Destination(props: Controls & { destination: string }): VNode {
  const { destination, action, asker = '', tabIndex = -1 } = props;
  const query = `${asker}&${new URLSearchParams({ destination })}`;
  return (
    <div class="actions">
      <button
        class="host"
        data-explain
        title="Explain"
        tabIndex={tabIndex}
        onClick={({ currentTarget }) => {
          currentTarget.closest('dialog')?.close();
          checkSite(query);
        }}
      >
        {destination}
      </button>
      <EditButton action={action} query={query} tabIndex={tabIndex} />
    </div>
  );
}

/** A top list, with a bar behind each host. */
export function Ranking(props: Controls & { hosts: readonly HostCount[]; empty: string }): VNode {
  const { hosts, empty, ...controls } = props;
  const [shown, ref] = useSteadyRows<HostCount, HTMLOListElement>(hosts, ({ host }) => host);
  if (shown.length === 0) return <Nothing>{empty}</Nothing>;
  const most = Math.max(...shown.map(({ row }) => row.requests));
  return (
    <ol ref={ref} class="ranking">
      {shown.map(({ key, row: { host, requests } }) => (
        <li key={key}>
          <svg aria-hidden="true">
            <rect width={`${(100 * requests) / most}%`} height="100%" rx="5" />
          </svg>
          <Destination destination={bracketed(host)} {...controls} />
          <span class="number">{count(requests)}</span>
        </li>
      ))}
    </ol>
  );
}
