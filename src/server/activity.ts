import type { Admitted } from './admitted.js';
import type { Request } from './request.js';

/** What a protocol handler keeps going on a connection, beyond its channels. */
export interface Activity {
  /** Called on each of the server's sweeps, with how long nothing has moved. */
  tick?(silentMs: number): void;
  end?(): void;
  /** The server is shutting down. */
  drain?(): void;
  requests?(): Iterable<Request>;
  /** Whose `requests` they are. */
  readonly owner?: Admitted;
  /** Ends one of its `requests`, while the others go on. */
  forget?(request: Request): void;
}
