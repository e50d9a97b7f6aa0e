/** Controls that several parts of the editor use. */
import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { Field } from '../components/form.js';

interface TickProps {
  readonly checked: boolean;
  readonly onChange: (checked: boolean) => void;
  /** Its name for a screen reader, if the children do not say enough. */
  readonly label?: string;
  readonly children: ComponentChildren;
}

export const Tick = ({ checked, onChange, label, children }: TickProps): VNode => (
  <label>
    <input
      type="checkbox"
      aria-label={label}
      checked={checked}
      onChange={({ currentTarget }) => onChange(currentTarget.checked)}
    />
    <span>{children}</span>
  </label>
);

interface EitherProps {
  readonly options: readonly (readonly [value: boolean, text: string])[];
  readonly value: boolean;
  readonly onValue: (value: boolean) => void;
}

export function Either({ options, value, onValue }: EitherProps): VNode {
  const name = useId();
  return (
    <div class="ticks">
      {options.map(([option, text]) => (
        <label key={text}>
          <input type="radio" name={name} checked={value === option} onChange={() => onValue(option)} />
          {text}
        </label>
      ))}
    </div>
  );
}

interface LinesProps {
  readonly label: string;
  readonly hint: string;
  readonly value: string;
  readonly onValue: (value: string) => void;
}

export const LinesField = ({ label, hint, value, onValue }: LinesProps): VNode => (
  <Field label={label} hint={hint}>
    {(attributes) => (
      <textarea
        {...attributes}
        rows={3}
        autocapitalize="off"
        spellcheck={false}
        value={value}
        onInput={({ currentTarget }) => onValue(currentTarget.value)}
      />
    )}
  </Field>
);
