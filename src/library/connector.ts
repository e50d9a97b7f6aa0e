import type { Socket } from 'node:net';
import type { Client } from '../net/client.js';
import type { Destination } from '../net/destination.js';

/** A connector that wraps another passes all of these on: `{ ...options, signal }`. */
export interface ConnectOptions {
  readonly signal?: AbortSignal | undefined;
  /** Who asked, when a server calls the connector. */
  readonly client?: Client | undefined;
}

/** A server relays what passes through a program's own connector on Node sockets, and not on its fast path. */
export interface Connector {
  /**
   * Resolves once bytes can flow, with a socket that has `allowHalfOpen` on. Add an `error` listener to hear of a reset.
   * Aborting before that rejects with the signal's reason and leaves nothing open.
   */
  connect(destination: Destination, options?: ConnectOptions): Promise<Socket>;
}
