import type { ComponentChildren, VNode } from 'preact';
import { Button } from './button.js';

interface SwitchProps {
  /** What the server says. The switch turns only once that has changed. */
  readonly checked: boolean;
  readonly onChange: (checked: boolean) => unknown;
  readonly disabled?: boolean;
  /** Its name for a screen reader, if the children do not say enough. */
  readonly label?: string;
  readonly children?: ComponentChildren;
}

export function Switch({ checked, onChange, disabled = false, label, children }: SwitchProps): VNode {
  return (
    <Button
      class="switch"
      role="switch"
      aria-checked={checked}
      aria-label={label}
      disabled={disabled}
      onPress={() => onChange(!checked)}
    >
      <span class="track" />
      {children && <span>{children}</span>}
    </Button>
  );
}
