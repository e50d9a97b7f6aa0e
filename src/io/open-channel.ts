/** Where channels come from: a dial, or a listener. With `fastPath` they are on bare handles. */
import { type Server, Socket } from 'node:net';
import { platform } from 'node:os';
import { systemError } from '../net/proxy-error.js';
import { gatherAccepted, inNextBatch } from './batches.js';
import type { Channel } from './channel.js';
import { HandleChannel } from './handle-channel.js';
import { bindings, createOperation, type Handle, handleOf, type Operation } from './node-internals.js';
import { StreamChannel } from './stream-channel.js';

/** `host` is an address, never a name. */
export type DialTarget =
  | { readonly host: string; readonly port: number; readonly localAddress?: string | undefined }
  | { readonly path: string };

/** Called once, never before the dial has returned, and not at all after a cancel. */
type OnDialled = (result: Channel | Error) => void;
type Cancel = () => void;

/** The usual limit of Linux on a listener's backlog. */
const MAX_QUEUED_CONNECTIONS = 4096;

function dialSocket(target: DialTarget, done: OnDialled): Cancel {
  const socket = new Socket({ allowHalfOpen: true }).setNoDelay(true);
  const channel = new StreamChannel(socket);
  const stopListening = (): Socket => socket.off('connect', settle).off('error', settle);
  function settle(error?: Error): void {
    stopListening();
    done(error ?? channel);
  }
  socket.on('connect', settle).on('error', settle).connect(target);
  return () => stopListening().destroy();
}

function connectHandle(handle: Handle, connect: Operation, target: DialTarget): number | undefined {
  if ('path' in target) return handle.connect(connect, target.path);
  const { host, port, localAddress } = target;
  handle.setNoDelay?.(true);
  if (host.includes(':'))
    return (localAddress && handle.bind6?.(localAddress, 0, 0)) || handle.connect6?.(connect, host, port);
  return (localAddress && handle.bind?.(localAddress, 0)) || handle.connect(connect, host, port);
}

function dialHandle(target: DialTarget, done: OnDialled): Cancel {
  const { TCP, TCPConnectWrap, Pipe, PipeConnectWrap, constants } = bindings();
  let pending: Handle | undefined = 'path' in target ? new Pipe(constants.SOCKET) : new TCP(constants.SOCKET);
  const finish = (error: Error | undefined): void => {
    const handle = pending;
    if (!handle) return;
    pending = undefined;
    if (error) handle.close();
    done(error ?? new HandleChannel(handle));
  };
  const connect = createOperation('path' in target ? PipeConnectWrap : TCPConnectWrap, (status) =>
    inNextBatch(() => finish(status < 0 ? systemError(status) : undefined)),
  );
  inNextBatch(() => {
    try {
      const status = pending && connectHandle(pending, connect, target);
      if (status) throw systemError(status);
    } catch (error) {
      finish(error as Error);
    }
  });
  return () => {
    pending?.close();
    pending = undefined;
  };
}

/** Gives the function that cancels the dial. Do not call that once `done` has its channel. */
export function dialChannel(target: DialTarget, fastPath: boolean, done: OnDialled): Cancel {
  return fastPath ? dialHandle(target, done) : dialSocket(target, done);
}

/** The options of a `net.Server` for `acceptChannels`. No byte is read before a channel asks for it. */
export const LISTENER_OPTIONS = { allowHalfOpen: true, noDelay: true, pauseOnConnect: true } as const;

/** Takes the connections of a server that has just begun to listen. */
export function acceptChannels(server: Server, fastPath: boolean, accept: (channel: Channel) => void): void {
  const listener = handleOf(server);
  const original = listener?.onconnection;
  if (!fastPath || !listener || !original)
    return void server.on('connection', (socket) => accept(new StreamChannel(socket)));
  const inheritsNoDelay = platform() === 'linux' && listener.setNoDelay?.(true) === 0;
  // Those that came before the option was set, as on a socket from systemd, have not inherited it.
  let withoutNoDelay = inheritsNoDelay ? MAX_QUEUED_CONNECTIONS : Infinity;
  const enqueue = gatherAccepted((handle: Handle) => accept(new HandleChannel(handle)));
  listener.onconnection = (status, handle) => {
    if (status < 0) return original.call(listener, status, handle);
    if (withoutNoDelay > 0) {
      withoutNoDelay--;
      handle.setNoDelay?.(true);
    }
    enqueue(handle);
  };
}
