/** The first message on a transparent port. */
import { Destination } from '../../net/destination.js';
import { invalid, ProxyError } from '../../net/proxy-error.js';
import { OtherProtocol, parseRequestHead } from '../../wire/http-head.js';
import { asIntercepted, interpretRequest } from '../../wire/http-request.js';
import type { Parsed } from '../../wire/parser.js';
import { TLS_HANDSHAKE, TlsHelloReader } from '../../wire/tls-hello.js';
import type { Connection } from '../connection.js';

export interface Opening {
  readonly isTls: boolean;
  readonly destination: Destination;
  /** A part that no proxy on the way changes. */
  readonly start: string;
}

/** In a hello, two headers and the version come before the 32 random bytes. */
const END_OF_RANDOM = 43;

function httpOpening(bytes: Buffer, port: number): Opening | undefined {
  const head = parseRequestHead(bytes);
  if (!head) return undefined;
  const { destination, method, path } = asIntercepted(interpretRequest(head.value), port);
  return { isTls: false, destination, start: `${method} ${path}` };
}

/** Waits for a whole TLS hello or the head of a request, and leaves it unread. Rejects with a `ProxyError`. */
export async function peekOpening(connection: Connection, port: number): Promise<Opening> {
  const reader = new TlsHelloReader();
  let seen = 0;

  function tlsOpening(bytes: Buffer): Opening | undefined {
    const hello = reader.push(bytes.subarray(seen));
    if (!hello) return undefined;
    if (hello.serverName === undefined) throw invalid('the TLS hello names no server');
    const start = bytes.toString('latin1', 0, END_OF_RANDOM);
    return { isTls: true, destination: Destination.of(hello.serverName, port), start };
  }

  function peek(bytes: Buffer): Parsed<Opening> | undefined {
    connection.enter('handshake');
    const value = bytes[0] === TLS_HANDSHAKE ? tlsOpening(bytes) : httpOpening(bytes, port);
    seen = bytes.length;
    return value && { value, length: 0 };
  }

  try {
    return await connection.client.reader.read(peek);
  } catch (error) {
    if (error instanceof OtherProtocol) throw invalid('the client speaks neither TLS nor HTTP');
    if (error instanceof ProxyError) throw error;
    throw invalid(
      seen === 0 ? 'the client sent nothing' : 'the client sent no whole TLS hello or HTTP request',
    );
  }
}
