/** Follows what one connection of the command has sent, until the destination has it. */
import type { SendQueues } from '../../io/send-queues.js';
import { errorCode } from '../../net/proxy-error.js';
import type { Connection } from '../../server/connection.js';
import type { Request } from '../../server/request.js';
import { isGreeting, isRequestWithoutBody } from './first-bytes.js';

/** Such as the goodbye of TLS. The kernel sends it after our close too, and to wait for it would cost a round trip. */
const FEW_BYTES = 256;
/** So much leaves at once on a new connection, which saves reading the kernel's table. */
const FIRST_WINDOW_BYTES = 14_000;
const BULK_BYTES = 64 * 1024;
/** A client that has not closed has nothing left in the kernel after this much silence. Bulk may wait for a retransmission. */
const QUIET_MS = { small: 10, bulk: 300 };
/** A request with no body may be a ping that waits for no answer, so its dial gets this long. */
const PING_DIAL_MS = 1000;

/** A `doubtful` one was reset by the command, whose kernel then dropped whatever we had not taken yet. */
export type UploadState = 'waiting' | 'delivered' | 'lost' | 'doubtful';

export class Upload {
  /** Whether bytes were on their way at the last look. */
  isUnderWay = false;
  dialFailed = false;
  /** As of the last look, since a connection forgets those that have failed. */
  private origins: Connection['origins'] = [];
  private hadBacklog = false;
  private wasHeldUp = false;
  private wasUnlisted = false;
  private sent: number;
  private received = 0;
  /** What had been written to the origins when the kernel last had nothing left. */
  private acknowledged = FIRST_WINDOW_BYTES;
  /** Silence counts from the first look, as nothing may have been read for a while before it. */
  private activeAt: number | undefined;

  constructor(
    readonly connection: Connection,
    readonly deadline: number,
  ) {
    this.sent = connection.client.reader.bytes;
    // The kernel answers a write to a closed socket with a reset, and drops what that socket had left to send.
    connection.client.isMuted = true;
  }

  get request(): Request | undefined {
    return this.connection.request;
  }

  private get isBulk(): boolean {
    return (this.hadBacklog || this.wasHeldUp) && this.sent > BULK_BYTES;
  }

  private get quietMs(): number {
    const { reader, closed } = this.connection.client;
    const mayHaveMore = !reader.ended && !closed && this.sent > FIRST_WINDOW_BYTES;
    return this.isBulk || mayHaveMore ? QUIET_MS.bulk : QUIET_MS.small;
  }

  /** A reset that comes after the client's FIN has another code, and loses nothing. */
  private get wasReset(): boolean {
    return errorCode(this.connection.client.failure) === 'ECONNRESET';
  }

  private get mayBePing(): boolean {
    const { client, phase, request } = this.connection;
    if (phase !== 'dialling' || !request || request.durationMs >= PING_DIAL_MS) return false;
    // The head of a plain request has been taken already.
    const held = client.reader.peek();
    return request.plainHttp || (held !== undefined && isRequestWithoutBody(held));
  }

  noteReset(): void {
    this.wasHeldUp ||= this.connection.client.reader.isBehind;
  }

  look(queues: SendQueues, now: number): UploadState {
    const { client, phase, origins } = this.connection;
    if (this.isUnderWay && (this.dialFailed || this.origins.some(({ failure }) => failure))) return 'lost';
    if (phase === 'ended' || phase === 'closing') return 'delivered';

    this.origins = origins;
    this.isUnderWay = this.hasBacklog(queues);
    this.hadBacklog ||= this.isUnderWay;
    this.wasHeldUp ||= !client.reader.reading && !client.reader.ended;
    // A server that still speaks is still reading, and would lose the rest to the reset that answers it.
    const received = origins.reduce((sum, { reader }) => sum + reader.bytes, 0);
    const isAnswering = this.isBulk && received !== this.received && received <= this.sent;
    if (this.isUnderWay || isAnswering || client.reader.bytes !== this.sent) this.activeAt = now;
    [this.sent, this.received] = [client.reader.bytes, received];

    const isQuiet = now - (this.activeAt ??= now) >= this.quietMs;
    if (this.isUnderWay || !isQuiet || this.mayBePing) return 'waiting';
    return this.wasReset && this.wasHeldUp ? 'doubtful' : 'delivered';
  }

  /** The destination gets the end that the command gave: a close, or else a reset. */
  end(isDelivered: boolean): void {
    const { connection } = this;
    // It was reached, though its answer is not waited for.
    if (isDelivered && connection.phase === 'exchange') this.request?.succeed();
    if (isDelivered && connection.client.reader.ended && !this.wasReset)
      for (const origin of connection.origins) origin.destroy();
    // A dial gets the moment that the server's close leaves it, so that its outcome is known.
    if (connection.phase !== 'dialling' || !isDelivered || connection.client.closed) connection.destroy();
  }

  private hasBacklog(queues: SendQueues): boolean {
    const { client, phase, origins } = this.connection;
    const [held, { reading, ended }] = [client.reader.peek(), client.reader];
    if (phase === 'dialling') return held !== undefined && !isGreeting(held) && !isRequestWithoutBody(held);
    if (held || (!reading && !ended)) return true;
    const open = origins.filter(({ closed }) => !closed);
    if (open.some(({ flushed }) => !flushed)) return true;
    const written = origins.reduce((sum, { bytesWritten }) => sum + bytesWritten, 0);
    if (written <= this.acknowledged) return false;
    if (open.some((each) => queues.of(each.descriptor) > (this.isBulk ? Number(each.hasSentEnd) : FEW_BYTES)))
      return true;
    // If that was a reset, we hear of it before the next look.
    const isUnlisted = open.some((each) => queues.lacks(each.descriptor));
    const isInDoubt = isUnlisted && !this.wasUnlisted && this.isUnderWay;
    this.wasUnlisted = isUnlisted;
    if (isInDoubt) return true;
    this.acknowledged = written;
    return false;
  }
}
