/** The latest changes to the page's rules, so that each can be taken back. They are in memory only. */
import type { RuleEdit } from '../config/timed-edits.js';
import { remember } from '../net/remember.js';
import { newId } from './new-id.js';

const MAX_EDITS = 100;

export class UndoLog {
  private readonly edits = new Map<string, RuleEdit>();

  /** Gives the ID by which to ask for it. */
  add(edit: RuleEdit): string {
    const id = newId();
    remember(this.edits, id, edit, MAX_EDITS);
    return id;
  }

  get(id: string): RuleEdit | undefined {
    return this.edits.get(id);
  }

  delete(id: string): void {
    this.edits.delete(id);
  }
}
