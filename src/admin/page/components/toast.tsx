import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { isAimedAt, isTyping } from '../state/input.js';
import { useStore } from '../state/store.js';
import { message, type ToastAction } from '../state/toast.js';
import { Button } from './button.js';

const SHOWN_MS = 15_000;

const close = (): void => message.set(undefined);

/** An action can be taken once, so its message goes unless another has replaced it. */
async function take({ run }: ToastAction): Promise<void> {
  const offered = message.value;
  await run();
  if (message.value === offered) close();
}

/** The toast is many presses of Tab away, so Ctrl+Z presses its Undo and Escape closes it. */
function onKey(event: KeyboardEvent): void {
  if (event.key === 'Escape') close();
  if (
    event.key === 'z' &&
    (event.ctrlKey || event.metaKey) &&
    !event.shiftKey &&
    !event.repeat &&
    !isTyping(event)
  )
    document.querySelector<HTMLElement>('#toast [aria-keyshortcuts]')?.click();
}

/** It goes by itself, but not while the pointer or the focus is on it. */
export function Toast(): VNode {
  const [shown, toast] = [useStore(message), useRef<HTMLDivElement>(null)];
  useEffect(() => {
    if (!shown) return;
    const timer = setInterval(() => (toast.current && isAimedAt(toast.current)) || close(), SHOWN_MS);
    addEventListener('keydown', onKey);
    return () => {
      clearInterval(timer);
      removeEventListener('keydown', onKey);
    };
  }, [shown]);

  return (
    <div id="toast" ref={toast} role="status" class={shown?.isProblem ? 'failure' : undefined}>
      {shown && (
        <>
          <p key={shown.id}>{shown.text}</p>
          {shown.actions.map((action) => (
            <Button
              key={action.label}
              aria-keyshortcuts={action.label === 'Undo' ? 'Control+Z' : undefined}
              onPress={() => take(action)}
            >
              {action.label}
            </Button>
          ))}
          <Button class="dismiss" aria-label="Close this message" onPress={close}>
            <svg viewBox="0 0 12 12" aria-hidden="true">
              <path d="M1 1l10 10M11 1L1 11" />
            </svg>
          </Button>
        </>
      )}
    </div>
  );
}
