/** Writes the heads that we forward. They are always written afresh from what was parsed. */
import type { ResponseBody } from './http-framing.js';
import { type Field, formatField, type ResponseHead } from './http-head.js';
import type { HttpRequest } from './http-request.js';

/** RFC 9110 sections 7.6.1 and 11.7. */
const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'proxy-authorization',
  'proxy-authenticate',
  'proxy-authentication-info',
  'te',
  'transfer-encoding',
  'upgrade',
]);

function hopByHopTest(connectionOptions: readonly string[]): (key: string) => boolean {
  // A head can list thousands of names and hold thousands of fields, and a search for each would take too long.
  if (connectionOptions.length > 8) {
    const named = new Set(connectionOptions);
    return (key) => HOP_BY_HOP.has(key) || named.has(key);
  }
  return (key) => HOP_BY_HOP.has(key) || connectionOptions.includes(key);
}

/** The target for an HTTP upstream. Only the last proxy turns an empty path into `*` (RFC 9112 section 3.2.4). */
export function absoluteTarget({ secure, authority, path }: HttpRequest): string {
  return `${secure ? 'https' : 'http'}://${authority}${path === '*' ? '' : path}`;
}

/** @param proxyFields Set when the request goes to an HTTP upstream, and so keeps its absolute form. */
export function formatRequest(request: HttpRequest, proxyFields: string | undefined): string {
  const { upgrade, connectionOptions, maxForwards } = request;
  const authority = (proxyFields === undefined ? request.originHost : undefined) ?? request.authority;
  const isHopByHop = hopByHopTest(connectionOptions);
  // An h2c upgrade is void without its settings, which are hop-by-hop too (RFC 7540 section 3.2.1).
  const h2c = upgrade && connectionOptions.includes('http2-settings');
  let fields = '';
  let hasHost = false;
  for (const field of request.fields) {
    const { key } = field;
    if (key === 'host') {
      hasHost = true;
      fields += `${field.name}: ${authority}\r\n`;
    } else if (key === 'transfer-encoding') fields += `${field.name}: chunked\r\n`;
    else if (key === 'content-length' || (upgrade && key === 'upgrade') || (h2c && key === 'http2-settings'))
      fields += formatField(field);
    else if (key === 'max-forwards' && maxForwards !== undefined)
      fields += `${field.name}: ${maxForwards - 1}\r\n`;
    else if (!isHopByHop(key) && !(request.http10 && key === 'expect')) fields += formatField(field);
  }
  if (!hasHost) fields = `Host: ${authority}\r\n${fields}`;
  if (upgrade) fields += `Connection: Upgrade${h2c ? ', HTTP2-Settings' : ''}\r\n`;
  const target = proxyFields === undefined ? request.path : absoluteTarget(request);
  return `${request.method} ${target} HTTP/1.1\r\n${fields}${proxyFields ?? ''}\r\n`;
}

export interface ResponseOptions {
  /** The names that the response's Connection field lists. */
  readonly connectionOptions: readonly string[];
  readonly body: ResponseBody;
  /** Whether the body goes to the client in chunks. */
  readonly chunked: boolean;
  /** Our own Connection line, if any. */
  readonly connectionLine: string;
}

/** A 1xx or 204 has no body (RFC 9110 section 8.6). Told a length, some clients would read the next answer as one. */
function mayTellLength(status: number, body: ResponseBody): boolean {
  return status === 204 ? body.length === 0 : status >= 200 && body.length !== undefined;
}

export function formatResponse(
  response: ResponseHead,
  { connectionOptions, body, chunked, connectionLine }: ResponseOptions,
): string {
  const isHopByHop = hopByHopTest(connectionOptions);
  const codings = body.codings.length > 0 ? `${body.codings.join(', ')}, chunked` : 'chunked';
  let text = `HTTP/1.1 ${response.status} ${response.reason}\r\n`;
  let framed = false;
  for (const field of response.fields) {
    const { key } = field;
    if (key === 'content-length') {
      if (framed || !mayTellLength(response.status, body)) continue;
      text +=
        body.ambiguous || field.value.includes(',')
          ? `${field.name}: ${body.length ?? 0}\r\n`
          : formatField(field);
      framed = true;
    } else if (key === 'transfer-encoding') {
      if (framed || !chunked) continue;
      text += `${field.name}: ${codings}\r\n`;
      framed = true;
    } else if (!isHopByHop(key) || (key === 'upgrade' && response.status === 101)) text += formatField(field);
  }
  if (chunked && !framed) text += `Transfer-Encoding: ${codings}\r\n`;
  else if (!framed && body.length === 0 && response.status === 205) text += 'Content-Length: 0\r\n';
  return `${text}${connectionLine}\r\n`;
}

export function connectionLine(request: Pick<HttpRequest, 'http10'>, keepAlive: boolean): string {
  if (!keepAlive) return 'Connection: close\r\n';
  return request.http10 ? 'Connection: keep-alive\r\n' : '';
}

export function formatLastChunk(trailers: readonly Field[], connectionOptions: readonly string[]): string {
  const isHopByHop = hopByHopTest(connectionOptions);
  const kept = trailers.filter(({ key }) => !isHopByHop(key) && key !== 'content-length' && key !== 'host');
  return `0\r\n${kept.map(formatField).join('')}\r\n`;
}
