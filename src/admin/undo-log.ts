/** The latest changes to the page's rules, so that each can be taken back. They are in memory only. */
import type { RuleEdit } from '../config/timed-edits.js';
import { newId } from './new-id.js';

const MAX_EDITS = 100;

export class UndoLog {
  private readonly edits = new Map<string, RuleEdit>();

  /** Gives the ID by which to ask for it. */
  add(edit: RuleEdit): string {
    const id = newId();
    this.edits.set(id, edit);
    const [oldest = id] = this.edits.keys();
    if (this.edits.size > MAX_EDITS) this.edits.delete(oldest);
    return id;
  }

  get(id: string): RuleEdit | undefined {
    return this.edits.get(id);
  }

  delete(id: string): void {
    this.edits.delete(id);
  }
}
