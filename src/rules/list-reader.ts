/** Turns the bytes of a list, as people save them, into a `List`. */
import { decoderFor } from '../net/encoding.js';
import { invalid } from '../net/proxy-error.js';
import { type List, type ListKind, ListParser } from './list-parser.js';

const SAMPLE_BYTES = 1024;
const WEB_PAGE = /^\s*<(?:[!?]|[a-z]+[\s>])|<(?:!doctype html|html|head|body)[\s>]/i;
/** These have text in them that would read as a list. A tar archive or a database may also hold names to allow. */
const DOCUMENT = /^(?:%PDF-|\{\\rtf|SQLite format 3\0|[^]{200,257}\0ustar)/;
// eslint-disable-next-line no-control-regex -- control characters are what marks a binary file
const CONTROL = /[\x01-\x08\x0e-\x19\x1c-\x1f]/g;
const BINARY = 'it is a binary file, not a list in plain text';

function refuseJunk(start: string): void {
  const sample = start.slice(0, SAMPLE_BYTES);
  const controls = sample.match(CONTROL)?.length ?? 0;
  if (DOCUMENT.test(sample) || controls > 2 + sample.length / 100) throw invalid(BINARY);
  const content = sample.replace(/^\s*[#!].*$/gm, '');
  if (WEB_PAGE.test(content))
    throw invalid('it is a web page (HTML), not a list; use the link to the raw file');
}

/** Each chunk is used up before the next is asked for, so the source may reuse its buffer. */
export async function readList(chunks: AsyncIterable<Buffer>, kind: ListKind, source: string): Promise<List> {
  const parser = new ListParser(kind, source);
  let decode: ((bytes: Buffer) => string) | undefined;
  let start = Buffer.alloc(0);
  let hasEarlyNul = false;

  const begin = (): void => {
    decode = decoderFor(start);
    const text = decode(start);
    refuseJunk(text);
    hasEarlyNul = text.slice(0, SAMPLE_BYTES).includes('\0');
    parser.write(text);
  };
  for await (const chunk of chunks) {
    if (decode) parser.write(decode(chunk));
    else if ((start = Buffer.concat([start, chunk])).length >= SAMPLE_BYTES) begin();
  }
  if (!decode) begin();
  const list = await parser.finish();
  // A NUL byte costs a list only its line, so it takes the rest of the file to tell.
  if (hasEarlyNul && list.entries + list.exceptions === 0) throw invalid(BINARY);
  return list;
}
