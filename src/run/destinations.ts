/** What a command has reached and what was blocked, for `--learn` and for the summary at its end. */
import { Blocked } from '../routing/blocked.js';
import { ANY_PORT, type Destination } from '../net/destination.js';
import type { RequestEvent } from '../server/events.js';

/** Of each kind. A command that makes up names must not fill the memory. */
export const MAX_DESTINATIONS = 100_000;

/** The first time that a destination was blocked. Under `--report-only` it was reached all the same. */
export interface Refusal {
  /** The one that was asked for, or the name in its TLS hello. */
  readonly destination: Destination;
  readonly cause: string;
  readonly event: RequestEvent;
  wasReachedLater: boolean;
}

export class Destinations {
  /** Whether some were left out. */
  overflowed = false;
  readonly reached = new Map<string, Destination>();
  private readonly blocked = new Map<string, Refusal>();
  private readonly failed = new Map<string, true>();

  /** Says whether this is trouble that the destination has not had before. */
  add(event: RequestEvent): boolean {
    const { destination, serverName, protocol, outcome, error, wouldBlock } = event;
    // The connection that follows an answered query has the port.
    if (protocol === 'dns' && outcome === 'ok') return false;
    if (outcome === 'ok') {
      this.noteReached(destination, event);
      if (serverName) this.noteReached(serverName, event);
    }
    if (wouldBlock && protocol !== 'dns')
      return this.noteBlocked(wouldBlock.destination, `blocked by ${wouldBlock.rule}`, event);
    if (!error || outcome === 'aborted') return false;
    if (outcome !== 'blocked') return this.keep(this.failed, destination, true);
    if (error instanceof Blocked)
      return this.noteBlocked(error.serverName ?? destination, error.reason, event);
    return this.noteBlocked(destination, error.message, event);
  }

  /** In order. A refused name is left out if it was blocked on a port too, which says more. */
  refusals(): Refusal[] {
    const all = [...this.blocked].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, refusal]) => refusal);
    const withPort = new Set(
      all.flatMap(({ destination: { host, port } }) => (port === ANY_PORT ? [] : host)),
    );
    return all.filter(({ destination: { host, port } }) => port !== ANY_PORT || !withPort.has(host));
  }

  private noteReached(destination: Destination, { wouldBlock }: RequestEvent): void {
    this.keep(this.reached, destination, destination);
    if (wouldBlock) return;
    for (const key of [destination.toString(), destination.host]) {
      const refusal = this.blocked.get(key);
      if (refusal) refusal.wasReachedLater = true;
    }
  }

  private noteBlocked(destination: Destination, cause: string, event: RequestEvent): boolean {
    return this.keep(this.blocked, destination, { destination, cause, event, wasReachedLater: false });
  }

  private keep<T>(table: Map<string, T>, destination: Destination, value: T): boolean {
    const key = destination.toString();
    if (table.has(key)) return false;
    if (table.size < MAX_DESTINATIONS) table.set(key, value);
    else this.overflowed = true;
    return table.has(key);
  }
}
