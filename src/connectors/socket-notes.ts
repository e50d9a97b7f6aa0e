import type { Socket } from 'node:net';

/** What connectors tell the server about a socket, which itself stays a plain one. */
export interface SocketNotes {
  /** What the destination's name resolved to. */
  readonly address?: string | undefined;
  /** The socket underneath TLS, which alone can send a reset. */
  readonly transport?: Socket | undefined;
  /** Set when the socket leads to an HTTP upstream without a tunnel: the lines that each request needs. */
  readonly proxyFields?: string | undefined;
  /** Whether a new request would still be sent this way. */
  readonly isCurrent?: (() => boolean) | undefined;
  /** To be called when that HTTP upstream turns out to be at fault. Says whether a pool has another one left. */
  readonly onUpstreamFault?: ((error: Error) => boolean) | undefined;
}

const NONE: SocketNotes = {};
const notes = new WeakMap<Socket, SocketNotes>();

export function notesOf(socket: Socket): SocketNotes {
  return notes.get(socket) ?? NONE;
}

export function addNotes(socket: Socket, added: SocketNotes): void {
  notes.set(socket, { ...notesOf(socket), ...added });
}

/** The listener does not hear of a fault that a pool further in can still make up for. */
export function watchUpstreamFault(socket: Socket, listener: (error: Error) => boolean): void {
  const { proxyFields, onUpstreamFault: inner } = notesOf(socket);
  if (proxyFields === undefined) return;
  addNotes(socket, { onUpstreamFault: (error) => inner?.(error) === true || listener(error) });
}
