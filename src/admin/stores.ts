/** What keeps the changes from the page. */
import type { StateFolder } from '../state/state-folder.js';
import type { ChangeState } from './daemon-view.js';
import { EditStore } from './edit-store.js';
import { HouseholdStore } from './household-store.js';

export interface Stores {
  readonly edits: EditStore;
  readonly household: HouseholdStore;
}

/** Resolves when what they have stored is in force. Without a folder, they start empty and keep nothing. */
export async function openStores(folder: StateFolder | undefined, changeState: ChangeState): Promise<Stores> {
  return {
    household: await HouseholdStore.open(folder, changeState),
    edits: await EditStore.open(folder, changeState),
  };
}
