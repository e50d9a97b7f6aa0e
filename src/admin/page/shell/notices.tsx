/** What must not be missed: rules that are not enforced, and parts that have failed. */
import type { VNode } from 'preact';
import { useStatus } from '../state/status.js';

export function Notices(): VNode {
  return (
    <ul id="problems" aria-live="polite">
      {useStatus().problems.map(({ message }) => (
        <li key={message}>{message}</li>
      ))}
    </ul>
  );
}
