import { StringDecoder } from 'node:string_decoder';

/** Picks UTF-16 by its byte order mark, or by the zero byte that it adds to each ASCII character; else UTF-8. */
export function encodingOf([a, b, c, d]: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((a === 0xff && b === 0xfe) || (a !== 0 && b === 0 && c !== 0 && d === 0)) return 'utf-16le';
  return (a === 0xfe && b === 0xff) || (a === 0 && b !== 0 && c === 0 && d !== 0) ? 'utf-16be' : 'utf-8';
}

/** Decodes a text piece by piece, in the encoding that its first four bytes show. */
export function decoderFor(sample: Buffer): (bytes: Buffer) => string {
  const encoding = encodingOf(sample);
  if (encoding !== 'utf-8') {
    const utf16 = new TextDecoder(encoding);
    return (bytes) => utf16.decode(bytes, { stream: true });
  }
  const utf8 = new StringDecoder('utf8');
  return (bytes) => utf8.write(bytes);
}
