import { type ButtonHTMLAttributes, createContext, type VNode } from 'preact';
import { useContext, useRef, useState } from 'preact/hooks';

/** True in a row that is only still shown so that the rows after it do not move. */
export const IsGone = createContext(false);

/** Runs one action at a time, and says whether one is under way. */
export function useBusy(): [isBusy: boolean, run: (action: () => unknown) => void] {
  const [isBusy, setBusy] = useState(false);
  // A second press can come before the next render.
  const running = useRef(false);
  function run(action: () => unknown): void {
    if (running.current) return;
    const result = action();
    if (!(result instanceof Promise)) return;
    setBusy((running.current = true));
    void result.finally(() => setBusy((running.current = false)));
  }
  return [isBusy, run];
}

export interface ButtonProps extends Omit<ButtonHTMLAttributes, 'onClick' | 'disabled'> {
  /** If it gives a promise, the button is busy and takes no press until that has settled. */
  readonly onPress: () => unknown;
  readonly disabled?: boolean;
}

/** It is never `disabled` in the DOM, which would take the focus from it. */
export function Button({ onPress, disabled, ...attributes }: ButtonProps): VNode {
  const [isBusy, run] = useBusy();
  const isOff = useContext(IsGone) || disabled;
  return (
    <button
      type="button"
      {...attributes}
      aria-busy={isBusy || undefined}
      aria-disabled={isBusy || isOff || undefined}
      onClick={() => isOff || run(onPress)}
    />
  );
}
