/** Finds the names and records in a DNS message. What is broken gives nothing, and never throws. */
import { asciiLowerCase } from '../../net/ascii-lower-case.js';
import { HEADER_BYTES, RECORD_FIELD_BYTES } from './fields.js';

const MAX_LABEL_BYTES = 63;
const MAX_NAME_BYTES = 255;
const POINTER = 0xc0;
const MAX_POINTERS = 127;
const DOT = 0x2e;

/** Letters in lower case, and `_` for each byte that no host name has. */
const HOST_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return (/[\w-]/.test(character) ? character.toLowerCase() : '_').charCodeAt(0);
});
const scratch = Buffer.allocUnsafe(MAX_NAME_BYTES);

/** Where a record's parts are. */
export interface RecordSpan {
  readonly start: number;
  readonly type: number;
  readonly recordClass: number;
  readonly ttlAt: number;
  readonly dataAt: number;
  readonly end: number;
}

/** Where the name ends. It follows no pointer. */
export function skipName(message: Buffer, start: number): number | undefined {
  for (let at = start; at - start < MAX_NAME_BYTES;) {
    const length = message[at];
    if (length === undefined) break;
    if (length === 0) return at + 1;
    if (length > MAX_LABEL_BYTES) return length >= POINTER && at + 2 <= message.length ? at + 2 : undefined;
    at += 1 + length;
  }
  return undefined;
}

/**
 * The name as the rules see it: in lower case, with no final dot, and `.` for the root. A label may hold any byte.
 * One that no host name has reads as `_`, so that it cannot hide the rest of the name.
 */
export function readName(message: Buffer, start: number): string | undefined {
  let written = 0;
  for (let at = start, earliest = start, pointers = 0; ;) {
    const length = message[at];
    if (length === undefined) return undefined;
    if (length === 0) return written === 0 ? '.' : scratch.toString('latin1', 0, written - 1);
    if (length > MAX_LABEL_BYTES) {
      if (length < POINTER || at + 2 > message.length || ++pointers > MAX_POINTERS) return undefined;
      at = message.readUInt16BE(at) & 0x3fff;
      if (at >= earliest || at < HEADER_BYTES) return undefined;
      earliest = at;
    } else {
      if (written + 1 + length >= MAX_NAME_BYTES) return undefined;
      for (const end = ++at + length; at < end; at++) scratch[written++] = HOST_BYTES[message[at] ?? 0] ?? 0;
      scratch[written++] = DOT;
    }
  }
}

/** For a host name, or `.`. */
export function encodeName(name: string): Buffer {
  const labels = name === '.' ? [] : name.split('.');
  return Buffer.from(
    `${labels.map((label) => String.fromCharCode(label.length) + label).join('')}\0`,
    'latin1',
  );
}

/** Where the question that starts here ends. */
export function skipQuestion(message: Buffer, start: number): number | undefined {
  const nameEnd = skipName(message, start);
  return nameEnd !== undefined && nameEnd + 4 <= message.length ? nameEnd + 4 : undefined;
}

/** A question as text that is the same in any letter case. */
export function questionKey(question: Buffer): string {
  const nameEnd = question.length - 4;
  return asciiLowerCase(question.toString('latin1', 0, nameEnd)) + question.toString('latin1', nameEnd);
}

export function readRecord(message: Buffer, start: number): RecordSpan | undefined {
  const at = skipName(message, start);
  if (at === undefined || at + RECORD_FIELD_BYTES > message.length) return undefined;
  const dataAt = at + RECORD_FIELD_BYTES;
  const end = dataAt + message.readUInt16BE(at + 8);
  if (end > message.length) return undefined;
  return {
    start,
    type: message.readUInt16BE(at),
    recordClass: message.readUInt16BE(at + 2),
    ttlAt: at + 4,
    dataAt,
    end,
  };
}

/** A code and its value: an option of EDNS, or a parameter of an SVCB record. */
export interface Pair {
  readonly code: number;
  readonly value: Buffer;
}

export function readPairs(data: Buffer): Pair[] | undefined {
  const pairs: Pair[] = [];
  for (let at = 0; at < data.length;) {
    const end = at + 4 > data.length ? Infinity : at + 4 + data.readUInt16BE(at + 2);
    if (end > data.length) return undefined;
    pairs.push({ code: data.readUInt16BE(at), value: data.subarray(at + 4, end) });
    at = end;
  }
  return pairs;
}

export function encodePair({ code, value }: Pair): Buffer {
  return Buffer.concat([Buffer.of(code >> 8, code, value.length >> 8, value.length), value]);
}
