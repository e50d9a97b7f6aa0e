import type { Socket } from 'node:net';
import type { Destination } from '../net/destination.js';
import { ignore } from '../net/ignore.js';
import type { ConnectOptions, Connector } from './connector.js';

type AbortListener = (reason: Error) => void;

// Enumerable and on the instance, so that `{ ...options }` in someone's connector keeps the signal.
const SIGNAL_PROPERTY: PropertyDescriptor = {
  enumerable: true,
  get(this: Attempt): AbortSignal {
    return this.createSignal();
  },
};

/**
 * One call of a connector that can be aborted on its own. It stands in for an `AbortController`,
 * which is slow enough to show in the rate of new tunnels; a real signal is made only if one is read.
 */
export class Attempt implements ConnectOptions {
  declare readonly signal: AbortSignal;
  client: ConnectOptions['client'];
  deadline: ConnectOptions['deadline'];
  checkAddress: ConnectOptions['checkAddress'];
  plainHttp: ConnectOptions['plainHttp'];
  own: ConnectOptions['own'];
  #reason: Error | undefined;
  #listeners: AbortListener[] = [];
  #controller: AbortController | undefined;
  readonly #parent: ConnectOptions;

  constructor(parent: ConnectOptions) {
    Object.defineProperty(this, 'signal', SIGNAL_PROPERTY);
    this.client = parent.client;
    this.deadline = parent.deadline;
    this.checkAddress = parent.checkAddress;
    this.plainHttp = parent.plainHttp;
    this.own = parent.own;
    this.#parent = parent;
  }

  get reason(): Error | undefined {
    return this.#reason;
  }

  /** Rejects as soon as it or its parent is aborted, even if the connector takes no notice. */
  run(connector: Connector, destination: Destination): Promise<Socket> {
    return new Promise((resolve, reject) => {
      throwIfAborted(this.#parent);
      const connecting = connector.connect(destination, this);
      const unlink = onAbort(this.#parent, (reason) => this.abort(reason));
      const fail = (error: Error): void => {
        unlink();
        reject(error);
      };
      this.#listeners.push(fail);
      connecting.then((socket) => {
        unlink();
        if (this.#reason) socket.destroy();
        else resolve(socket);
      }, fail);
    });
  }

  abort(reason: Error): void {
    if (this.#reason) return;
    this.#reason = reason;
    for (const listener of this.#listeners) listener(reason);
    this.#controller?.abort(reason);
  }

  listen(listener: AbortListener): () => void {
    this.#listeners.push(listener);
    return () => (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  createSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#reason) this.#controller.abort(this.#reason);
    return this.#controller.signal;
  }
}

export function throwIfAborted(options: ConnectOptions): void {
  if (!(options instanceof Attempt)) options.signal?.throwIfAborted();
  else if (options.reason) throw options.reason;
}

/** Gives the function that removes the listener. */
export function onAbort(options: ConnectOptions, listener: AbortListener): () => void {
  if (options instanceof Attempt) return options.listen(listener);
  const { signal } = options;
  if (!signal) return ignore;
  const handle = (): void => listener(signal.reason as Error);
  signal.addEventListener('abort', handle, { once: true });
  return () => signal.removeEventListener('abort', handle);
}

/** Stops waiting on an abort. The work itself goes on. */
export function untilAborted<T>(options: ConnectOptions, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(options, reject);
    work.then(resolve, reject).finally(stopListening);
    throwIfAborted(options);
  });
}

/** Waits for a step on a socket, and closes the socket if the step fails or is aborted. */
export async function closeOnFailure<T>(
  socket: Socket,
  options: ConnectOptions,
  step: Promise<T>,
): Promise<T> {
  try {
    return await untilAborted(options, step);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** The share of the time that is left for one of `parts` steps still to come. */
export function shareOfTime({ deadline }: ConnectOptions, parts: number): number {
  return deadline === undefined ? Infinity : Math.max(1, Math.floor((deadline - performance.now()) / parts));
}
