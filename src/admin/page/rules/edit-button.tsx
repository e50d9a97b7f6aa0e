import type { VNode } from 'preact';
import type { PageRule } from '../../../config/edits.js';
import { Button } from '../components/button.js';
import { currentStatus } from '../state/status.js';
import { allow, block, VERBS } from './actions.js';

interface EditButtonProps {
  readonly action: PageRule['action'];
  /** The destination and the device, as `api/explain` takes them. */
  readonly query: string;
  readonly tabIndex: number;
  /** Follows the verb. */
  readonly scope?: string | undefined;
}

/** The button that allows or blocks, if changes can be made. */
export function EditButton({ action, query, tabIndex, scope }: EditButtonProps): VNode | null {
  if (!currentStatus().editable) return null;
  const [label, run] = [VERBS[action], action === 'allow' ? allow : block];
  return (
    <Button class="edit" {...{ [`data-${action}`]: '' }} tabIndex={tabIndex} onPress={() => run(query)}>
      {scope ? `${label} ${scope}` : label}
    </Button>
  );
}
