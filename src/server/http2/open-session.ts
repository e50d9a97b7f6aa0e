/** Starts node:http2 on a connection that has done its TLS handshake. */
import { createServer, type Http2Server, type ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { markHandshakeDone } from '../../io/node-internals.js';
import { MAX_HEAD_BYTES } from '../../wire/http-head.js';
import { WINDOW } from './receive-windows.js';

/** nghttp2 refuses a stream beyond it only until the client has confirmed the limit. From then on it ends the session. */
export const MAX_STREAMS = 256;

/** Beside these and our own, nghttp2 has a limit on resets of any kind, and sends GOAWAY beyond it. */
const OPTIONS = {
  settings: {
    maxConcurrentStreams: MAX_STREAMS,
    maxHeaderListSize: MAX_HEAD_BYTES,
    initialWindowSize: WINDOW.wide,
  },
  /** Browsers send each cookie as a field. A field counts as 32 bytes at least, so the size is the bound. */
  maxHeaderListPairs: MAX_HEAD_BYTES / 32,
  /** Room for any head that we take from an origin. A larger one would end the whole session. */
  maxSendHeaderBlockLength: 8 * MAX_HEAD_BYTES,
  /** In MB, for headers and for what waits to be sent. Beyond it, new streams are refused. */
  maxSessionMemory: 64,
  /** Node drops a malformed field and gives no sign of it. Where it knows this option, we get to see some, and refuse them. */
  strictFieldWhitespaceValidation: false,
};

/** They never listen. There is one for each value of the setting, as clients look for it in the first SETTINGS. */
const servers: { plain?: Http2Server; extended?: Http2Server } = {};

export const EXTENDED_CONNECT = { enableConnectProtocol: true };

export function openSession(socket: Socket, withExtendedConnect: boolean): ServerHttp2Session {
  const sessions: ServerHttp2Session[] = [];
  markHandshakeDone(socket);
  const server = withExtendedConnect
    ? (servers.extended ??= createServer({
        ...OPTIONS,
        settings: { ...OPTIONS.settings, ...EXTENDED_CONNECT },
      }))
    : (servers.plain ??= createServer(OPTIONS));
  server.once('session', (session) => sessions.push(session)).emit('connection', socket);
  if (!sessions[0]) throw new TypeError('node:http2 did not take the connection');
  return sessions[0];
}
