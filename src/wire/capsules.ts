/** The capsules (RFC 9297, section 3.2) on a CONNECT-UDP stream, and the UDP payloads in them (RFC 9298, section 5). */
import { invalid } from '../net/proxy-error.js';
import type { Parsed } from './parser.js';

/** What a UDP header can describe. */
const MAX_PAYLOAD_BYTES = 65_527;
const DATAGRAM_CAPSULE = 0;
const UDP_CONTEXT = 0;
/** A type, a length and a context ID. */
const MAX_HEAD_BYTES = 3 * 8;
const NOTHING: Buffer = Buffer.alloc(0);

const varintBytes = (first: number): number => 1 << (first >> 6);

/** RFC 9000, section 16. Any size may hold a small value. One above 2^53 is rounded, and no stream gets that far. */
function parseVarint(bytes: Buffer, at: number): Parsed<number> | undefined {
  const first = bytes[at];
  if (first === undefined) return undefined;
  const length = varintBytes(first);
  if (at + length > bytes.length) return undefined;
  let value = first & 0x3f;
  for (let index = 1; index < length; index++) value = value * 256 + bytes.readUInt8(at + index);
  return { value, length };
}

/** What follows the head of a capsule. */
interface Content {
  readonly size: number;
  readonly isUdp: boolean;
}

/** The context ID of a DATAGRAM capsule counts as part of its head. */
function parseHead(bytes: Buffer): Parsed<Content> | undefined {
  const type = parseVarint(bytes, 0);
  const size = type && parseVarint(bytes, type.length);
  if (!type || !size) return undefined;
  const length = type.length + size.length;
  if (type.value !== DATAGRAM_CAPSULE) return { value: { size: size.value, isUdp: false }, length };

  if (size.value < varintBytes(bytes[length] ?? 0)) throw invalid('a DATAGRAM capsule has no context ID');
  const context = parseVarint(bytes, length);
  if (!context) return undefined;
  const value = { size: size.value - context.length, isUdp: context.value === UDP_CONTEXT };
  if (value.isUdp && value.size > MAX_PAYLOAD_BYTES)
    throw invalid(`a UDP payload is larger than ${MAX_PAYLOAD_BYTES} bytes`);
  return { value, length: length + context.length };
}

/** Finds the UDP payloads in a stream that comes in pieces. Other capsules and contexts are skipped, and never held. */
export class CapsuleDecoder {
  /** The start of a head that is not complete. */
  private head = NOTHING;
  /** Of the capsule's content. */
  private missing = 0;
  /** One that is not complete. */
  private payload: Buffer | undefined;

  /**
   * Reads at most to the end of one capsule, and gives the payload that ends there, if any. That may be a view of `bytes`.
   * Throws if the stream is malformed.
   */
  decode(bytes: Buffer): Parsed<Buffer | undefined> {
    if (this.missing > 0) return this.readContent(bytes, 0);
    const held = this.head.length;
    const start = held > 0 ? Buffer.concat([this.head, bytes.subarray(0, MAX_HEAD_BYTES)]) : bytes;
    const head = parseHead(start);
    this.head = head ? NOTHING : Buffer.from(start);
    if (!head) return { value: undefined, length: bytes.length };

    const { size, isUdp } = head.value;
    const at = head.length - held;
    if (isUdp && at + size <= bytes.length)
      return { value: bytes.subarray(at, at + size), length: at + size };
    this.missing = size;
    this.payload = isUdp ? Buffer.allocUnsafe(size) : undefined;
    return this.readContent(bytes, at);
  }

  /** Throws unless the stream may end here. */
  end(): void {
    if (this.missing > 0 || this.head.length > 0) throw invalid('the last capsule is cut short');
  }

  private readContent(bytes: Buffer, at: number): Parsed<Buffer | undefined> {
    const { payload, missing } = this;
    const length = Math.min(bytes.length, at + missing);
    if (payload) bytes.copy(payload, payload.length - missing, at, length);
    this.missing -= length - at;
    if (this.missing > 0) return { value: undefined, length };
    this.payload = undefined;
    return { value: payload, length };
  }
}

/** For a value below 2^30, in its shortest form. */
function formatVarint(value: number): number[] {
  if (value < 1 << 6) return [value];
  if (value < 1 << 14) return [0x40 | (value >> 8), value & 0xff];
  return [0x80 | (value >> 24), (value >> 16) & 0xff, (value >> 8) & 0xff, value & 0xff];
}

export function formatDatagramCapsule(payload: Buffer): Buffer {
  const head = Buffer.from([DATAGRAM_CAPSULE, ...formatVarint(1 + payload.length), UDP_CONTEXT]);
  return Buffer.concat([head, payload]);
}
