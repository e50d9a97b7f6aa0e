/** Keeps one connection to a DNS server for all queries, and makes another when it is lost. */
import type { AnyQuestion, Reply, Transport } from '../message.js';

/** A connection that was not used for this long is closed. */
export const IDLE_MS = 60_000;
/** For a query whose connection was lost without any reply on it. */
const MAX_RETRIES = 2;

export interface Connection {
  readonly usable: boolean;
  /** Rejects once the signal is aborted. */
  ask(question: AnyQuestion, signal: AbortSignal): Promise<Reply>;
  close(): void;
}

/** Rejects once the signal is aborted. */
export type Dial<T> = (signal: AbortSignal) => Promise<T>;

export class NoReply extends Error {
  readonly code = 'ETIMEOUT';
}

export class ConnectionLost extends Error {
  constructor(cause?: unknown) {
    super('the DNS server closed the connection', { cause });
  }
}

async function withTimeout<T>(ms: number, work: Dial<T>): Promise<T> {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), ms);
  try {
    return await work(timeout.signal);
  } catch (error) {
    throw timeout.signal.aborted ? new NoReply() : error;
  } finally {
    clearTimeout(timer);
  }
}

interface Kept {
  readonly connection: Connection;
  replies: number;
}

export function keptConnection(dial: Dial<Connection>, timeoutMs: number): Transport {
  let kept: Kept | undefined;
  let dialling: Promise<Kept> | undefined;

  function connect(): Promise<Kept> {
    return (dialling ??= withTimeout(timeoutMs, dial)
      .then((connection) => (kept = { connection, replies: 0 }))
      .finally(() => (dialling = undefined)));
  }

  return async (question) => {
    const deadline = performance.now() + timeoutMs;
    for (let losses = 0; ; losses++) {
      const used = kept?.connection.usable ? kept : await connect();
      const repliesBefore = used.replies;
      try {
        const reply = await withTimeout(timeoutMs, (signal) => used.connection.ask(question, signal));
        used.replies++;
        return reply;
      } catch (error) {
        // Silence for every query means a dead path, as after a change of network.
        if (error instanceof NoReply && used.replies === repliesBefore) used.connection.close();
        // A server may close at any time: when idle, or after some number of queries.
        const worthAnother = losses < MAX_RETRIES || used.replies > repliesBefore;
        if (!(error instanceof ConnectionLost && worthAnother && performance.now() < deadline)) throw error;
      }
    }
  };
}
