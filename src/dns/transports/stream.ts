/** DNS over a byte stream, which is TCP (RFC 7766) or TLS (RFC 7858). Queries share one connection. */
import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import type { QueryForm } from '../../wire/dns/query.js';
import { decodeReply, encodeQuery, type AnyQuestion, type Reply, type Transport } from '../message.js';
import { ConnectionLost, IDLE_MS, keptConnection, type Connection, type Dial } from './connection.js';

const LENGTH_BYTES = 2;

interface Waiting {
  readonly question: AnyQuestion;
  readonly resolve: (reply: Reply) => void;
  readonly reject: (error: unknown) => void;
}

interface StreamOptions {
  readonly keepOpen: boolean;
  readonly form: QueryForm;
}

class StreamConnection implements Connection {
  private readonly waiting = new Map<number, Waiting>();
  private unread: Buffer = Buffer.alloc(0);

  constructor(
    private readonly socket: Socket,
    private readonly options: StreamOptions,
  ) {
    let failure: Error | undefined;
    socket.setTimeout(IDLE_MS, () => this.close());
    socket.on('data', (bytes: Buffer) => this.read(bytes));
    socket.on('error', (error) => (failure = error)).on('end', () => this.close());
    socket.on('close', () => {
      for (const { reject } of this.waiting.values()) reject(new ConnectionLost(failure));
    });
  }

  get usable(): boolean {
    return !this.socket.destroyed;
  }

  ask(question: AnyQuestion, signal: AbortSignal): Promise<Reply> {
    let id = randomInt(0x10000);
    while (this.waiting.has(id)) id = randomInt(0x10000);
    return new Promise<Reply>((resolve, reject) => {
      if (!this.usable) throw new ConnectionLost();
      this.waiting.set(id, { question, resolve, reject });
      signal.addEventListener('abort', reject);
      const query = encodeQuery(question, id, this.options.form);
      this.socket.write(Buffer.concat([Buffer.of(query.length >> 8, query.length & 0xff), query]));
    }).finally(() => {
      this.waiting.delete(id);
      if (this.waiting.size === 0 && !this.options.keepOpen) this.close();
    });
  }

  close(): void {
    this.socket.destroy();
  }

  /** Replies may come in any order. */
  private read(bytes: Buffer): void {
    this.unread = Buffer.concat([this.unread, bytes]);
    while (this.unread.length >= LENGTH_BYTES) {
      const end = LENGTH_BYTES + this.unread.readUInt16BE(0);
      if (this.unread.length < end) return;
      const message = this.unread.subarray(LENGTH_BYTES, end);
      this.unread = this.unread.subarray(end);
      if (message.length < 2) return this.close();
      const id = message.readUInt16BE(0);
      const asked = this.waiting.get(id);
      const reply = asked && decodeReply(message, asked.question, id);
      if (reply) asked.resolve(reply);
    }
  }
}

export function streamTransport(dial: Dial<Socket>, timeoutMs: number, options: StreamOptions): Transport {
  return keptConnection(async (signal) => new StreamConnection(await dial(signal), options), timeoutMs);
}
