import type { Socket } from 'node:net';
import type { Address } from '../net/address.js';
import type { Client } from '../net/client.js';
import type { Destination } from '../net/destination.js';
import type { OwnPorts } from '../net/own-ports.js';
import type { ProxyError } from '../net/proxy-error.js';

/** A connector that wraps another passes all of these on: `{ ...options, signal }`. */
export interface ConnectOptions {
  readonly signal?: AbortSignal | undefined;
  /** Who asked, when a server calls the connector. */
  readonly client?: Client | undefined;
  /** @internal When the enclosing timeout ends, on the `performance.now` clock. */
  readonly deadline?: number | undefined;
  /** @internal Says why an address of the destination must not be dialled. */
  readonly checkAddress?: ((address: Address) => ProxyError | undefined) | undefined;
  /** @internal This very destination is wanted for plain HTTP, which an HTTP hop carries without a tunnel. */
  readonly plainHttp?: Destination | undefined;
  /** @internal A first hop at one of these would start a loop. */
  readonly own?: OwnPorts | undefined;
}

export interface Connector {
  /** @internal Set by `tcp` and `reject`. They use no upstream, so a pool never counts them as failed. */
  readonly role?: 'direct' | 'reject';
  /** Resolves once bytes can flow. Aborting rejects with the signal's reason and leaves nothing open. */
  connect(destination: Destination, options?: ConnectOptions): Promise<Socket>;
}
