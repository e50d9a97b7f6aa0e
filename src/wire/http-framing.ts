import { type Head, HttpError, listField, type RequestHead, type ResponseHead } from './http-head.js';

/** How a body ends: after so many bytes, with a last chunk, or with the connection (RFC 9112 section 6.3). */
export type Framing = number | 'chunked' | 'close';

const KNOWN_CODINGS = new Set(['gzip', 'x-gzip', 'deflate', 'compress', 'x-compress']);

function parseLength(text: string): number {
  const length = /^\d+$/.test(text) ? Number(text) : NaN;
  if (!Number.isSafeInteger(length)) throw new HttpError('Content-Length is malformed');
  return length;
}

function framingFields(head: Head): { lengths: string[]; codings: string[] } {
  const lengths = listField(head, 'content-length');
  const codings = listField(head, 'transfer-encoding');
  if (codings.length > 0 && lengths.length > 0)
    throw new HttpError('both Content-Length and Transfer-Encoding are given');
  if (codings.length > 0 && head.legacy) throw new HttpError('HTTP/1.0 has no Transfer-Encoding');
  if (codings.slice(0, -1).includes('chunked'))
    throw new HttpError('chunked must be the last transfer coding');
  return { lengths, codings };
}

export function requestFraming(head: RequestHead): number | 'chunked' {
  const { lengths, codings } = framingFields(head);
  if (codings.includes('')) throw new HttpError('Transfer-Encoding is malformed');
  if (codings.some((coding) => coding !== 'chunked'))
    throw new HttpError('the only transfer coding is chunked', 501);
  if (codings.length > 0) return 'chunked';
  if (lengths.length > 1) throw new HttpError('Content-Length is given twice');
  return lengths[0] === undefined ? 0 : parseLength(lengths[0]);
}

export interface ResponseBody {
  readonly framing: Framing;
  /** What Content-Length says, also where no body follows. */
  readonly length: number | undefined;
  /** Transfer codings that stay on the body once its chunks are undone. */
  readonly codings: readonly string[];
}

export function responseBody(head: ResponseHead, method: string): ResponseBody {
  const { lengths, codings } = framingFields(head);
  const [length, ...repeats] = lengths.map(parseLength);
  if (repeats.some((other) => other !== length)) throw new HttpError('two different lengths are given');
  const chunked = codings.at(-1) === 'chunked';
  if (chunked) codings.pop();
  const kept = codings.filter((coding) => coding !== 'identity');
  if (!kept.every((coding) => KNOWN_CODINGS.has(coding)))
    throw new HttpError('the transfer coding is unknown');

  const bodiless = method === 'HEAD' || head.status < 200 || head.status === 204 || head.status === 304;
  if (bodiless) return { framing: 0, length, codings: [] };
  return { framing: chunked ? 'chunked' : (length ?? 'close'), length, codings: kept };
}
