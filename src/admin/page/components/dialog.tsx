import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { Store, useStore } from '../state/store.js';
import { message } from '../state/toast.js';
import { Button } from './button.js';
import { Toast } from './toast.js';

/** The last one covers the rest of the page, so the toast has to be in it. */
export const openDialogs = new Store<readonly string[]>([]);

interface DialogProps {
  readonly title: ComponentChildren;
  /** Close or Escape was pressed, so stop rendering the dialog. */
  readonly onClose: () => void;
  readonly id?: string;
  readonly class?: string;
  readonly children: ComponentChildren;
}

/** It is open for as long as it is rendered. */
export function Dialog({ title, onClose, children, ...attributes }: DialogProps): VNode {
  const [dialog, titleId] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // What was said before is about something else, and could cover the dialog's buttons.
    message.set(undefined);
    openDialogs.set([...openDialogs.value, titleId]);
    return () => {
      // This gives the focus back to what opened it.
      element?.close();
      openDialogs.set(openDialogs.value.filter((each) => each !== titleId));
    };
  }, []);
  return (
    <dialog {...attributes} ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <div class="toolbar">
        <h2 id={titleId}>{title}</h2>
        <Button onPress={onClose}>Close</Button>
      </div>
      {children}
      {useStore(openDialogs).at(-1) === titleId && <Toast />}
    </dialog>
  );
}
