import type { Socket } from 'node:net';
import { platform } from 'node:os';
import type { Parser } from '../wire/parser.js';
import { ChannelReader, type FirstReadListener, type Receiver } from './channel-reader.js';
import { ClosedEarly } from './read-handshake.js';
import { backlog, joinBuffer } from './shared-buffers.js';

export interface ChannelOwner {
  /** Called once. The error is set unless both directions ended cleanly or we closed it ourselves. */
  channelClosed(channel: Channel, error: Error | undefined): void;
}

const MAX_QUEUED_BYTES = 16 * 1024;
const CLOSED = new ClosedEarly();
const IS_LINUX = platform() === 'linux';
/** Other systems drop a silent peer by the clock, so there keep-alive stays on and begins late. */
const LATE_KEEP_ALIVE_SECONDS = 600;

/**
 * A connection that carries bytes both ways: `HandleChannel` on a bare libuv handle, or `StreamChannel` on
 * a Node stream. It begins with no owner, for handshakes. Then either `start` or `toSocket` is called.
 */
export abstract class Channel implements Receiver {
  /** Use it only after `start`. */
  readonly reader: ChannelReader = new ChannelReader(this);
  bytesWritten = 0;
  /** Goes up when queued bytes leave, so that a slow reader does not count as silent. */
  flushes = 0;
  closed = false;
  /** Called when the write queue has emptied, or the channel has closed. */
  onDrain: (() => void) | undefined;
  /** For code that does not own the channel, but has to clean up when it closes. */
  onClose: (() => void) | undefined;
  /** Called once, for what the peer does first after the handshakes. Not called if we close before that. */
  onFirstRead: FirstReadListener | undefined;
  /** Set by `start`. It changes when an idle origin passes from one HTTP/2 stream to the next. */
  owner: ChannelOwner | undefined;
  /** All that the peer sent before a reset is still read and passed on. The reset is then left to the owner. */
  readsPastReset = false;
  /** Nothing more is sent, not even the end. */
  isMuted = false;
  protected sentEnd = false;
  /** Taken from the kernel by a write or an extra read. The peer may have answered first, so it is reported at the end. */
  protected lateError: Error | undefined;
  private queuedBytes = 0;
  private closedBy: Error | undefined;
  private keepAliveIsOn = false;

  /** None on a Unix socket. */
  abstract get remoteAddress(): string | undefined;
  abstract get localEndpoint(): { address: string; port: number } | undefined;
  /** That of its own socket. None for a stream that shares one, or once it is closed. */
  abstract get descriptor(): number | undefined;
  /** Reads one message before `start`. What came behind it is kept. */
  abstract readHandshake<T>(parse: Parser<T>): Promise<T>;
  /** Gives the connection up to code that needs a Node socket, such as TLS. */
  abstract toSocket(): Socket;
  /** For the reader alone. */
  abstract setReading(reading: boolean): void;
  protected abstract transmit(bytes: Buffer, length: number): void;
  protected abstract transmitEnd(): void;
  protected abstract release(withReset: boolean): void;
  protected abstract setKeepAlive(on: boolean, afterSeconds: number): void;
  protected abstract hasLostPeer(): boolean;

  /** Whether the writer should wait for `onDrain`. */
  get congested(): boolean {
    return !this.closed && this.queuedBytes >= MAX_QUEUED_BYTES;
  }

  get flushed(): boolean {
    return this.closed || this.queuedBytes === 0;
  }

  get hasSentEnd(): boolean {
    return this.sentEnd;
  }

  get failure(): Error | undefined {
    return this.closedBy ?? this.lateError;
  }

  get spliceTarget(): number | undefined {
    return undefined;
  }

  protected get writable(): boolean {
    return !this.sentEnd && !this.closed && !this.lateError && !this.isMuted;
  }

  loanSize(): number {
    return 0;
  }

  /** Bytes count from here on, so that handshakes with upstreams are not part of a transfer. */
  start(owner: ChannelOwner): void {
    this.owner = owner;
    this.bytesWritten = 0;
    this.reader.restartCount();
    // Late, so that the owner has its channel before it hears of it.
    if (this.closed) queueMicrotask(() => owner.channelClosed(this, this.closedBy));
  }

  /** The bytes may be reused as soon as this returns. */
  write(bytes: Buffer, length: number = bytes.length): void {
    if (!this.writable || length === 0) return;
    this.bytesWritten += length;
    this.transmit(bytes, length);
  }

  /**
   * Like `write`, but a few bytes may wait for the end of the loop's turn, and `flushed` does not count them.
   * Any write, end or close sends them first.
   */
  writeSoon(bytes: Buffer): void {
    this.write(bytes);
  }

  /** Writes latin1 text, a payload and more text, in one packet where they fit. */
  send(before: string, payload?: Buffer, after = ''): void {
    const total = before.length + (payload?.length ?? 0) + after.length;
    if (total === payload?.length) return this.write(payload);
    if (total > joinBuffer.length) {
      if (before) this.write(Buffer.from(before, 'latin1'));
      if (payload) this.write(payload);
      if (after) this.write(Buffer.from(after, 'latin1'));
      return;
    }
    joinBuffer.write(before, 0, 'latin1');
    if (payload) joinBuffer.set(payload, before.length);
    if (after) joinBuffer.write(after, total - after.length, 'latin1');
    this.write(joinBuffer, total);
  }

  drained(): Promise<void> {
    return new Promise((resolve) => (this.flushed ? resolve() : (this.onDrain = resolve)));
  }

  /** Sends a FIN behind what is queued. */
  end(): void {
    if (this.sentEnd || this.closed || this.isMuted) return;
    this.sentEnd = true;
    this.transmitEnd();
  }

  destroy(): void {
    this.close(undefined);
    this.reader.abandon(CLOSED);
  }

  /** Closes in a way that cannot be taken for a clean end, where the connection has one. */
  reset(): void {
    this.close(undefined, true);
    this.reader.abandon(CLOSED);
  }

  /** Closes, and gives the error to the owner, and to the consumer once it has had what was read. */
  fail(error: Error = CLOSED): void {
    // Before the owner hears of it, and abandons the reader.
    this.reader.reportFirstRead(this.reader.isHolding);
    this.close(error);
    this.reader.finish(error);
  }

  /**
   * Looks for a dead peer; call it about twice a second. It also sees a reset while nothing is reading.
   *
   * Node's keep-alive gives up after ten probes in ten seconds, which a short outage would use up. Linux
   * counts unanswered probes also while keep-alive is off, so it is switched on for one probe at a time.
   */
  checkPeer(sendProbe: boolean): void {
    if (this.closed) return;
    if (sendProbe !== this.keepAliveIsOn && (sendProbe || IS_LINUX)) {
      this.keepAliveIsOn = sendProbe;
      this.setKeepAlive(sendProbe, IS_LINUX ? 1 : LATE_KEEP_ALIVE_SECONDS);
    }
    // Once our FIN has left, a peer that is gone may just have closed.
    const finLeft = this.sentEnd && this.flushed;
    // A busy reader is stopped between its turns. It comes to the reset by itself, behind the last bytes.
    const findsItLater = (this.readsPastReset || this.reader.isYielding) && !this.reader.ended;
    if (!this.reader.reading && !finLeft && !findsItLater && this.hasLostPeer())
      this.fail(new Error('connection reset by peer'));
  }

  protected onQueued(length: number): void {
    this.queuedBytes += length;
    backlog.bytes += length;
  }

  protected onWritten(length: number): void {
    if (this.closed) return;
    this.queuedBytes -= length;
    backlog.bytes -= length;
    this.flushes++;
    if (this.queuedBytes === 0) this.drain();
  }

  protected onWriteError(error: Error): void {
    this.lateError ??= error;
    // Not at once: the writer may be in the middle of a step.
    if (this.reader.ended) queueMicrotask(() => this.fail(error));
  }

  protected close(error: Error | undefined, withReset = false): void {
    if (this.closed) return;
    // Released first, since a stream's state says how it can still be reset.
    this.release(withReset);
    this.closed = true;
    this.closedBy = error;
    // Not every stream calls back the writes that a close cuts off.
    backlog.bytes -= this.queuedBytes;
    this.onClose?.();
    this.owner?.channelClosed(this, error);
    this.drain();
  }

  private drain(): void {
    const { onDrain } = this;
    this.onDrain = undefined;
    onDrain?.();
  }
}
