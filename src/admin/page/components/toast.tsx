import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { isAimedAt } from '../state/input.js';
import { useStore } from '../state/store.js';
import { message } from '../state/toast.js';
import { Button } from './button.js';

const SHOWN_MS = 15_000;

const close = (): void => message.set(undefined);

/** It goes by itself, but not while the pointer or the focus is on it. */
export function Toast(): VNode {
  const [shown, toast] = [useStore(message), useRef<HTMLDivElement>(null)];
  useEffect(() => {
    if (!shown) return;
    const timer = setInterval(() => (toast.current && isAimedAt(toast.current)) || close(), SHOWN_MS);
    return () => clearInterval(timer);
  }, [shown]);

  return (
    <div id="toast" ref={toast} role="status" class={shown?.isProblem ? 'failure' : undefined}>
      {shown && (
        <>
          <p key={shown.id}>{shown.text}</p>
          {shown.actions.map(({ label, run }) => (
            <Button key={label} onPress={run}>
              {label}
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
