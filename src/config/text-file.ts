import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { invalid } from '../net/proxy-error.js';
import { decoderFor } from '../net/encoding.js';
import { usageErrorIn } from '../net/usage-error.js';

const MAX_BYTES = 16 * 1024 * 1024;

/** A pipe, such as a shell's `<(…)`, can be read only once. A reload must not take it for an empty file. */
const piped = new Map<string, Buffer>();

export async function readBytes(path: string): Promise<Buffer> {
  const bytes =
    piped.get(path) ??
    Buffer.concat((await createReadStream(path, { end: MAX_BYTES }).toArray()) as Buffer[]);
  if (!piped.has(path) && (await stat(path)).isFIFO()) piped.set(path, bytes);
  if (bytes.length > MAX_BYTES) throw invalid('it is larger than 16 MiB');
  return bytes;
}

/** The text of a config, users or PEM file: UTF-8, or UTF-16 as Windows saves it. */
export function decodeText(bytes: Buffer): string {
  const text = decoderFor(bytes)(bytes)
    .replace(/^\ufeff/, '')
    .replace(/\r(?!\n)/g, '\n');
  // A name or password in a legacy code page would silently never match. In a comment it does no harm.
  const damaged = text.split('\n').findIndex((line) => /\ufffd|\0/.test(line.replace(/(?:^|\s)#.*/, '')));
  if (damaged >= 0) throw invalid(`line ${damaged + 1} is not UTF-8 text; save the file as UTF-8`);
  return text;
}

export function readTextFile(path: string): Promise<string> {
  return readBytes(path).then(decodeText);
}

/** Reads and parses the file that a flag names. Any failure is a usage error that names both. */
export function readFileOfFlag<T>(
  flag: string,
  path: string,
  parse: (text: string) => T,
  toCreate?: string,
): Promise<T> {
  return readTextFile(path)
    .then(parse)
    .catch((error: unknown) => Promise.reject(usageErrorIn(`${flag} ${path}`, error, toCreate)));
}
