/** The line at the foot of the window that says how a change went. */
import { Store } from './store.js';

export interface ToastAction {
  readonly label: string;
  readonly run: () => unknown;
}

export interface Message {
  readonly id: number;
  readonly text: string;
  readonly actions: readonly ToastAction[];
  readonly isProblem: boolean;
}

export const message = new Store<Message | undefined>(undefined);
let lastId = 0;

/** @param more Further buttons, which come before Undo. */
export function tell(text: string, undo?: () => unknown, more: readonly ToastAction[] = []): void {
  const actions = undo ? [...more, { label: 'Undo', run: undo }] : more;
  message.set({ id: ++lastId, text, actions, isProblem: false });
}

export function tellProblem(cause: string): void {
  message.set({ id: ++lastId, text: `That did not work: ${cause}`, actions: [], isProblem: true });
}
