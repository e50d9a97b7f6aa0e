/** What must not be missed: rules that are not enforced, and parts that have failed. */
import type { VNode } from 'preact';
import type { Status } from '../../../stats/status.js';
import { useStatus } from '../state/status.js';

function problemsOf({ upstreams, lists, reportOnly }: Status): string[] {
  return [
    ...(reportOnly ? ['Report-only mode: what the rules would block is logged and let through.'] : []),
    ...upstreams.filter(({ state }) => state === 'down').map(({ name }) => `Upstream ${name} is down.`),
    ...lists.filter(({ problem }) => problem).map(({ source }) => `List ${source} could not be refreshed.`),
  ];
}

export function Notices(): VNode {
  return (
    <ul id="problems" aria-live="polite">
      {[...new Set(problemsOf(useStatus()))].map((problem) => (
        <li key={problem}>{problem}</li>
      ))}
    </ul>
  );
}
