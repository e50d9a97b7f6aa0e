/** The OPT record of EDNS (RFC 6891). It holds for one hop, so we always write our own. */
import { EDNS_BYTES, Flag, Option, RECORD_FIELD_BYTES, Type } from './fields.js';
import { encodePair } from './records.js';

/** Without options. */
export const OPT_BYTES = 1 + RECORD_FIELD_BYTES;
export const NO_OPTIONS: Buffer = Buffer.alloc(0);
const MAX_TEXT_LENGTH = 200;

export function writeOpt(
  message: Buffer,
  at: number,
  rcode: number,
  dnssecOk: boolean,
  options: Buffer,
): void {
  message[at] = 0;
  message.writeUInt16BE(Type.OPT, at + 1);
  message.writeUInt16BE(EDNS_BYTES, at + 3);
  message.writeUInt16BE((rcode >> 4) << 8, at + 5);
  message.writeUInt16BE(dnssecOk ? Flag.dnssecOk : 0, at + 7);
  message.writeUInt16BE(options.length, at + 9);
  message.set(options, at + OPT_BYTES);
}

/** The option that says why a query was not answered as asked (RFC 8914). */
export function extendedError(code: number, text: string): Buffer {
  const value = Buffer.from(`\0\0${text.slice(0, MAX_TEXT_LENGTH)}`);
  value.writeUInt16BE(code);
  return encodePair({ code: Option.extendedError, value });
}
