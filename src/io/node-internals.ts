/** Node's private interfaces. Code that needs only one of them, such as terminal-writer.ts, keeps it to itself. */
import cluster from 'node:cluster';
import type { Server, Socket } from 'node:net';
import type { Readable } from 'node:stream';

/** A write, shutdown or connect that libuv finishes later. A negative status is an error number. */
export interface Operation {
  oncomplete: (status: number) => void;
  /** Keeps the bytes of a write from the garbage collector. */
  buffer?: Buffer;
}

export interface SocketName {
  address?: string;
  port?: number;
}

/** libuv's TCP or Unix socket. Calls give 0 or a negative error number. The optional ones are TCP's alone. */
export interface Handle {
  readonly fd: number;
  /** Gets the bytes, unless they went to the buffer of `useUserBuffer`. */
  onread: (this: Handle, bytes?: ArrayBufferLike) => void;
  /** Our own field, so that all handles can share one `onread`. */
  owner?: { onRead(result: number): void };
  useUserBuffer(buffer: Buffer): void;
  readStart(): number;
  readStop(): number;
  writeBuffer(operation: Operation, bytes: Buffer): number;
  shutdown(operation: Operation): number;
  connect(operation: Operation, hostOrPath: string, port?: number): number | undefined;
  close(): void;
  connect6?(operation: Operation, host: string, port: number): number;
  bind?(host: string, port: number): number;
  bind6?(host: string, port: number, flags: number): number;
  reset?(): number;
  getpeername?(result: SocketName): number;
  getsockname?(result: SocketName): number;
  setNoDelay?(on: boolean): number;
  setKeepAlive?(on: boolean, seconds: number): number;
  onconnection?: (status: number, accepted: Handle) => void;
}

interface Bindings {
  readonly TCP: new (type: number) => Handle;
  readonly Pipe: new (type: number) => Handle;
  readonly TCPConnectWrap: new () => Operation;
  readonly PipeConnectWrap: new () => Operation;
  readonly WriteWrap: new () => Operation;
  readonly ShutdownWrap: new () => Operation;
  /** Those of TCP and of pipes agree on this one. */
  readonly constants: { readonly SOCKET: number };
  /** Where Node leaves the results of the last read and write, at the two indexes below. */
  readonly streamBaseState: Int32Array;
  readonly kReadBytesOrError: number;
  readonly kLastWriteWasAsync: number;
}

let loaded: Bindings | undefined;

/** Throws where Node keeps them back, as under its permission model. */
export function bindings(): Bindings {
  if (loaded) return loaded;
  const node = process as unknown as { binding(name: string): object; noDeprecation?: boolean };
  const wasQuiet = node.noDeprecation;
  // With --pending-deprecation, Node would print a warning that the user can do nothing about.
  if (!wasQuiet) node.noDeprecation = true;
  try {
    const parts = ['pipe_wrap', 'tcp_wrap', 'stream_wrap'].map((name) => node.binding(name));
    return (loaded = Object.assign({}, ...parts) as Bindings);
  } finally {
    if (!wasQuiet) node.noDeprecation = wasQuiet;
  }
}

/** Not `operation.oncomplete = () => …`: V8 puts such a function, and all that it refers to, into its old generation. */
export function createOperation(Type: new () => Operation, oncomplete: Operation['oncomplete']): Operation {
  const operation = new Type();
  operation.oncomplete = oncomplete;
  return operation;
}

/** In a worker, `listen({ fd })` means the main process's descriptor, and has no `exclusive` option to mean its own. */
export function outsideCluster(listen: () => void): void {
  const { isPrimary } = cluster;
  Object.assign(cluster, { isPrimary: true });
  try {
    listen();
  } finally {
    Object.assign(cluster, { isPrimary });
  }
}

export function handleOf(owner: Socket | Server | NodeJS.WriteStream): Handle | undefined {
  return (owner as unknown as { _handle?: Handle | null })._handle ?? undefined;
}

/** Whether the peer is gone, without reading. A socket's `remoteAddress` cannot tell, as it is cached. */
export function hasLostPeer(handle: Handle | undefined): boolean {
  return (handle?.getpeername?.({}) ?? 0) !== 0;
}

/** Only a `tls.Server` clears this flag of its sockets, and node:http2 waits as long as it is set. */
export function markHandshakeDone(socket: Socket): void {
  (socket as unknown as { secureConnecting: boolean }).secureConnecting = false;
}

/** Also for writes that node:http2 makes past the socket's own buffer. */
export function mayHaveUnsentBytes(socket: Socket): boolean {
  return (handleOf(socket) as { writeQueueSize?: number } | undefined)?.writeQueueSize !== 0;
}

/** How many buffers the unread bytes of a stream are in. */
export function bufferedChunks(stream: Readable): number {
  return (stream as unknown as { readableBuffer?: { length: number } }).readableBuffer?.length ?? 0;
}

/** OpenSSL's verdict on the peer's certificate. Only the sockets of a `tls.Server` have it as `authorized`. */
export function verifyError(socket: Socket): string | undefined {
  const error = (
    socket as unknown as { _handle: { verifyError(): { code?: string } | null } }
  )._handle.verifyError();
  return error ? (error.code ?? 'UNSPECIFIED') : undefined;
}
