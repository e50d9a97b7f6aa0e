import {
  type ComponentChildren,
  createContext,
  type InputHTMLAttributes,
  type SelectHTMLAttributes,
  type VNode,
} from 'preact';
import { useContext, useId } from 'preact/hooks';
import { useBusy } from './button.js';
import { useSteadyRows } from './steady-rows.js';

const IsSending = createContext(false);

interface FormProps {
  /** If it gives a promise, the form is not sent again until that has settled. */
  readonly onSubmit: () => unknown;
  readonly id?: string;
  readonly class?: string;
  readonly children: ComponentChildren;
}

export function Form({ onSubmit, children, ...attributes }: FormProps): VNode {
  const [isBusy, run] = useBusy();
  return (
    <form
      class="form"
      {...attributes}
      onSubmit={(event) => {
        event.preventDefault();
        run(onSubmit);
      }}
    >
      <IsSending.Provider value={isBusy}>{children}</IsSending.Provider>
    </form>
  );
}

export function Submit({ children }: { children: ComponentChildren }): VNode {
  const isBusy = useContext(IsSending) || undefined;
  return (
    <button class="primary" aria-busy={isBusy} aria-disabled={isBusy}>
      {children}
    </button>
  );
}

interface Value {
  readonly value: string;
  readonly onValue: (value: string) => void;
}

type InputProps = Value & Omit<InputHTMLAttributes, 'value' | 'role'>;

/** For names and addresses, which a phone must not correct. */
export function Input({ onValue, ...attributes }: InputProps): VNode {
  return (
    <input
      autocomplete="off"
      autocapitalize="off"
      spellcheck={false}
      {...(attributes as InputHTMLAttributes)}
      onInput={({ currentTarget }) => onValue(currentTarget.value)}
    />
  );
}

interface SelectProps extends Value, Omit<SelectHTMLAttributes, 'value' | 'role'> {
  readonly options: readonly (readonly [value: string, text: string])[];
}

/** Its options hold still too, as it may be open. */
export function Select({ onValue, options, ...attributes }: SelectProps): VNode {
  const [shown, ref] = useSteadyRows<SelectProps['options'][number], HTMLSelectElement>(
    options,
    ([value]) => value,
  );
  return (
    <select {...attributes} ref={ref} onChange={({ currentTarget }) => onValue(currentTarget.value)}>
      {shown.map(({ key, row: [value, text], isGone }) => (
        <option key={key} value={value} disabled={isGone}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** For a choice of whom something is for. The empty value is everyone. */
export const profileOptions = (profiles: readonly string[]): SelectProps['options'] => [
  ['', 'Everyone'],
  ...profiles.map((name) => [name, name] as const),
];

interface FieldProps {
  readonly label: string;
  readonly hint?: ComponentChildren;
  /** Gives the control, which takes these attributes. */
  readonly children: (attributes: { id: string; 'aria-describedby': string }) => VNode;
}

/** A control with its label above it, and its hint below. */
export function Field({ label, hint, children }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, 'aria-describedby': `${id}-notes` })}
      <div id={`${id}-notes`}>{hint && <p class="hint">{hint}</p>}</div>
    </div>
  );
}

export function TextField({ label, hint, ...input }: Omit<FieldProps, 'children'> & InputProps): VNode {
  return (
    <Field label={label} hint={hint}>
      {(attributes) => <Input {...input} {...attributes} />}
    </Field>
  );
}

export const FormError = ({ children }: { children: string | undefined }): VNode | null =>
  children ? (
    <p class="problem" role="alert">
      {children}
    </p>
  ) : null;
