/** The server name in a TLS ClientHello: RFC 8446, sections 4.1.2 and 5.1, and RFC 6066, section 3. */
import { invalid } from '../net/proxy-error.js';

export interface TlsHello {
  /** None if the hello names no server, or the stream is not TLS. */
  readonly serverName: string | undefined;
  /** What it offers by ALPN (RFC 7301), if the reader was asked for that. */
  readonly protocols?: readonly string[];
}

/** What an authority offers, and nothing else, when it comes for a TLS-ALPN challenge (RFC 8737). */
export const ACME_PROTOCOL = 'acme-tls/1';

/** A post-quantum hello has about 2 KiB, and the largest key shares have 20 KiB. */
const MAX_HELLO_BYTES = 64 * 1024;
/** With the headers of its records, which may hold one byte each. */
export const MAX_HELLO_STREAM_BYTES = 2 * MAX_HELLO_BYTES;

/** The type of a handshake record, and so the first byte that a TLS client sends. */
export const TLS_HANDSHAKE = 22;
const RecordType = { first: 20, handshake: TLS_HANDSHAKE, last: 23 } as const;
const RECORD_HEADER_BYTES = 5;
const MAX_RECORD_BYTES = 16 * 1024;
const MAJOR_VERSION = 3;
/** Servers are told to ignore a record's version, and some take any below this one. */
const IMPOSSIBLE_MAJOR_VERSION = 0x10;
const CLIENT_HELLO = 1;
const MESSAGE_HEADER_BYTES = 4;
const VERSION_AND_RANDOM_BYTES = 34;
const SERVER_NAME_EXTENSION = 0;
const ALPN_EXTENSION = 16;
const HOST_NAME = 0;

const NO_NAME: TlsHello = { serverName: undefined };
const NOTHING = Buffer.alloc(0);

const malformed = (): Error => invalid('the TLS hello is malformed');
const tooLarge = (): Error => invalid('the TLS hello is too large');

/** Where a vector ends that starts at `at` with its length. It must end by `limit`. */
function vectorEnd(bytes: Buffer, at: number, lengthBytes: 1 | 2, limit: number): number {
  const end = at + lengthBytes > limit ? Infinity : at + lengthBytes + bytes.readUIntBE(at, lengthBytes);
  if (end > limit) throw malformed();
  return end;
}

/** Takes exactly one name: with two, the server might pick the one that was not checked. */
function readServerName(hello: Buffer, at: number, end: number): string {
  const isOneName = vectorEnd(hello, at, 2, end) === end && vectorEnd(hello, at + 3, 2, end) === end;
  const name = isOneName && hello[at + 2] === HOST_NAME ? hello.toString('latin1', at + 5, end) : '';
  if (!/^[!-~]{1,255}$/.test(name)) throw malformed();
  return name;
}

function readProtocols(hello: Buffer, start: number, end: number): string[] {
  const protocols = [];
  for (let at = start + 2; at < end;) {
    const next = vectorEnd(hello, at, 1, end);
    protocols.push(hello.toString('latin1', at + 1, next));
    at = next;
  }
  return protocols;
}

function parseHello(hello: Buffer, withProtocols: boolean): TlsHello {
  const end = hello.length;
  const sessionIdEnd = vectorEnd(hello, MESSAGE_HEADER_BYTES + VERSION_AND_RANDOM_BYTES, 1, end);
  const cipherSuitesEnd = vectorEnd(hello, sessionIdEnd, 2, end);
  const compressionEnd = vectorEnd(hello, cipherSuitesEnd, 1, end);
  if (compressionEnd === end) return NO_NAME;
  if (vectorEnd(hello, compressionEnd, 2, end) !== end) throw malformed();

  let serverName: string | undefined;
  let protocols: string[] | undefined;
  for (let at = compressionEnd + 2; at < end;) {
    const next = vectorEnd(hello, at + 2, 2, end);
    if (hello.readUInt16BE(at) === SERVER_NAME_EXTENSION) {
      if (serverName !== undefined) throw malformed();
      serverName = readServerName(hello, at + 4, next);
    } else if (withProtocols && hello.readUInt16BE(at) === ALPN_EXTENSION)
      protocols = readProtocols(hello, at + 4, next);
    at = next;
  }
  return protocols ? { serverName, protocols } : { serverName };
}

/** Whether a stream that starts so is TLS. Gives nothing if that takes more bytes. */
function isTls(start: readonly number[]): boolean | undefined {
  const [type, major] = start;
  if (type === undefined) return undefined;
  if (type < RecordType.first || type > RecordType.last) return false;
  if (major === undefined) return undefined;
  // Any type of record counts, because servers skip an alert that comes before the hello.
  if (major === MAJOR_VERSION) return true;
  if (type !== RecordType.handshake || major >= IMPOSSIBLE_MAJOR_VERSION) return false;
  return start.length > RECORD_HEADER_BYTES ? start[RECORD_HEADER_BYTES] === CLIENT_HELLO : undefined;
}

/** Reads a client's first bytes as they come. Each byte is looked at once, however small the pieces are. */
export class TlsHelloReader {
  /** The first bytes, until they show that this is TLS. */
  private start: number[] | undefined = [];
  private streamBytes = 0;
  private recordHeader: number[] = [];
  private leftInRecord = 0;
  /** The payload of the records so far, in its first `messageBytes` bytes. */
  private message: Buffer = NOTHING;
  private messageBytes = 0;

  constructor(private readonly withProtocols = false) {}

  /** Gives nothing if more bytes are needed, and throws on a broken or oversized hello. It keeps no part of `chunk`. */
  push(chunk: Buffer): TlsHello | undefined {
    const { start } = this;
    if (!start) return this.readRecords(chunk);
    const earlier = start.length;
    for (let at = 0; at < chunk.length && start.length <= RECORD_HEADER_BYTES; at++)
      start.push(chunk.readUInt8(at));
    const verdict = isTls(start);
    if (!verdict) return verdict === false ? NO_NAME : undefined;
    this.start = undefined;
    if (earlier > 0) this.readRecords(Buffer.from(start.slice(0, earlier)));
    return this.readRecords(chunk);
  }

  private readRecords(chunk: Buffer): TlsHello | undefined {
    for (let at = 0; at < chunk.length;) {
      if (this.leftInRecord === 0) {
        this.readHeaderByte(chunk.readUInt8(at++));
        continue;
      }
      const payload = chunk.subarray(at, at + this.leftInRecord);
      at += payload.length;
      this.leftInRecord -= payload.length;
      const hello = this.readPayload(payload);
      if (hello) return hello;
    }
    return undefined;
  }

  private readHeaderByte(byte: number): void {
    if (this.recordHeader.length === 0 && byte !== RecordType.handshake) throw malformed();
    if (this.recordHeader.push(byte) < RECORD_HEADER_BYTES) return;
    const length = (this.recordHeader[3] ?? 0) * 256 + byte;
    if (length === 0) throw malformed();
    this.streamBytes += RECORD_HEADER_BYTES + length;
    if (length > MAX_RECORD_BYTES || this.streamBytes > MAX_HELLO_STREAM_BYTES) throw tooLarge();
    this.recordHeader = [];
    this.leftInRecord = length;
  }

  private readPayload(payload: Buffer): TlsHello | undefined {
    // Most hellos come whole, and are read where they lie.
    const isFirst = this.messageBytes === 0;
    const message = isFirst ? payload : this.append(payload);
    if (message[0] !== CLIENT_HELLO) throw malformed();
    if (message.length >= MESSAGE_HEADER_BYTES) {
      const length = MESSAGE_HEADER_BYTES + message.readUIntBE(1, 3);
      if (length > MAX_HELLO_BYTES) throw tooLarge();
      // A hello ends with its record. Anything behind it there would pass unread.
      if (message.length + this.leftInRecord > length) throw malformed();
      if (message.length === length) return parseHello(message, this.withProtocols);
    }
    if (isFirst) this.append(payload);
    return undefined;
  }

  private append(payload: Buffer): Buffer {
    const length = this.messageBytes + payload.length;
    if (length > this.message.length) this.message = Buffer.concat([this.message], 2 * length);
    payload.copy(this.message, this.messageBytes);
    this.messageBytes = length;
    return this.message.subarray(0, length);
  }
}
