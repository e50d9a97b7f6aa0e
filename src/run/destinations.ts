/** What a command has reached and what was blocked, for `--learn` and for the summary at its end. */
import { Blocked } from '../routing/blocked.js';
import type { Destination } from '../net/destination.js';
import type { RequestEvent } from '../server/events.js';

/** Of each kind. A command that makes up names must not fill the memory. */
export const MAX_DESTINATIONS = 100_000;

export class Destinations {
  /** Whether some were left out. */
  overflowed = false;
  readonly reached = new Map<string, Destination>();
  /** Each with the cause. Under `--report-only` they were reached all the same. */
  private readonly blocked = new Map<string, string>();
  private readonly failed = new Map<string, true>();

  /** Says whether this is trouble that the destination has not had before. */
  add({ destination, serverName, outcome, error, wouldBlock }: RequestEvent): boolean {
    if (outcome === 'ok') {
      this.keep(this.reached, destination, destination);
      if (serverName) this.keep(this.reached, serverName, serverName);
    }
    if (wouldBlock) return this.keep(this.blocked, wouldBlock.destination, `blocked by ${wouldBlock.rule}`);
    if (!error || outcome === 'aborted') return false;
    if (outcome !== 'blocked') return this.keep(this.failed, destination, true);
    if (error instanceof Blocked)
      return this.keep(this.blocked, error.serverName ?? destination, error.reason);
    return this.keep(this.blocked, destination, error.message);
  }

  get blockedCount(): number {
    return this.blocked.size;
  }

  /** Lines for a list of hosts: the blocked destinations in order, each group under its cause as a comment. */
  blockedLines(): string[] {
    const groups = new Map<string, string[]>();
    for (const [destination, cause] of [...this.blocked].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const lines = groups.get(cause) ?? [`# ${cause}`];
      lines.push(destination);
      groups.set(cause, lines);
    }
    return [...groups.values()].flat();
  }

  private keep<T>(table: Map<string, T>, destination: Destination, value: T): boolean {
    const key = destination.toString();
    if (table.has(key)) return false;
    if (table.size < MAX_DESTINATIONS) table.set(key, value);
    else this.overflowed = true;
    return table.has(key);
  }
}
