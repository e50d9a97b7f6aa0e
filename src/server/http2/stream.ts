/** One HTTP/2 stream. It is a `Connection` like any other, and the HTTP handler serves it. */
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { parseHost, splitAuthority } from '../../net/destination.js';
import { type Http2Request, toRequestHead } from '../../wire/http2-messages.js';
import type { Connection } from '../connection.js';
import { serveOneRequest } from '../http/handler.js';
import type { IdleOrigins } from '../http/idle-origins.js';
import { isPacPath } from '../http/pac.js';

export function requestOf(
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  rawHeaders: readonly string[],
): Http2Request {
  return {
    method: headers[':method'] ?? '',
    scheme: headers[':scheme'] ?? '',
    authority: headers[':authority'] ?? headers.host ?? '',
    path: headers[':path'] ?? '',
    rawHeaders,
    hasBody: !stream.endAfterHeaders,
    hasLength: headers['content-length'] !== undefined,
  };
}

/**
 * HTTP/2 has one form for all requests, so one for the proxy itself has to be told by its URL.
 * @param serverName What the client called the proxy in its TLS hello.
 */
function isForProxy(
  { scheme, authority, path }: Http2Request,
  { reached }: Connection,
  serverName: string,
): boolean {
  if (scheme !== 'https') return false;
  const { host = '', port = 443 } = splitAuthority(authority) ?? {};
  const parsed = parseHost(host);
  const isOurHost = typeof parsed === 'string' ? parsed === serverName : parsed?.text === reached?.host;
  return isPacPath(path) || (isOurHost && port === (reached?.port ?? port));
}

export function serveStream(
  connection: Connection,
  request: Http2Request,
  serverName: string,
  origins: IdleOrigins,
): Promise<void> {
  connection.client.start(connection);
  connection.enter('handshake');
  const readHead = (): ReturnType<typeof toRequestHead> =>
    toRequestHead(request, isForProxy(request, connection, serverName));
  return serveOneRequest(connection, readHead, origins);
}
