import type { VNode } from 'preact';

export const NoHistory = (): VNode => (
  <p id="no-history">
    With <code>--no-log</code>, no destination or client is kept, so there is no history to show.
  </p>
);
