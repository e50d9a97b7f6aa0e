import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { ClientChannel } from 'ssh2';
import { ignore } from '../../net/ignore.js';

type Done = (error?: Error | null) => void;

/** The connection that a tunnel shares with others. */
export interface Transport {
  readonly socket: Socket;
  /** ssh2 writes to the socket however much it holds already. This calls back once there is room. */
  whenWritable(callback: () => void): void;
}

/**
 * One channel of ssh2, as a stream that ends as Node's own do. Theirs cannot be destroyed, and never fails.
 * A slow reader holds up only its own tunnel, and about 4 MiB: ssh2's buffer and its window, of 2 MiB each.
 */
export class TunnelStream extends Duplex {
  private pendingWrite: Done | undefined;
  private closedByServer = false;

  constructor(
    private readonly channel: ClientChannel,
    private readonly transport: Transport,
  ) {
    super({ allowHalfOpen: true });
    channel.on('error', ignore).on('end', () => this.push(null));
    channel.on('data', (chunk: Buffer) => this.destroyed || this.push(chunk) || channel.pause());
    channel.on('close', () => {
      this.closedByServer = true;
      this.finishWrite(new Error('the destination closed the connection'));
    });
  }

  override _read(): void {
    this.channel.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: Done): void {
    const { channel, transport } = this;
    if (this.closedByServer || !channel.writable)
      return done(new Error('the destination closed the connection'));
    this.pendingWrite = done;
    // ssh2 writes each packet in three parts.
    transport.socket.cork();
    channel.write(chunk, (error) => transport.whenWritable(() => this.finishWrite(error)));
    transport.socket.uncork();
  }

  override _final(done: Done): void {
    this.channel.eof();
    done();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.channel.close();
    this.channel.resume();
    // Else the writer would count those bytes as queued for ever.
    this.finishWrite(error ?? new Error('the tunnel is closed'));
    done(error);
  }

  private finishWrite(error: Error | null | undefined): void {
    const done = this.pendingWrite;
    this.pendingWrite = undefined;
    done?.(error);
  }
}
