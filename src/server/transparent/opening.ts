/** The first message on a transparent port. */
import { invalid, ProxyError } from '../../net/proxy-error.js';
import { parseRequestHead } from '../../wire/http-head.js';
import type { Parsed } from '../../wire/parser.js';
import { type TlsHello, TlsHelloReader } from '../../wire/tls-hello.js';
import type { Connection } from '../connection.js';

const TLS_HANDSHAKE = 0x16;

/** Waits for a whole TLS hello or the head of a request, and leaves it unread. Rejects with a `ProxyError`. */
export async function peekOpening(connection: Connection): Promise<TlsHello | 'http'> {
  const reader = new TlsHelloReader();
  let seen = 0;
  const peek = (bytes: Buffer): Parsed<TlsHello | 'http'> | undefined => {
    connection.enter('handshake');
    const value =
      bytes[0] === TLS_HANDSHAKE ? reader.push(bytes.subarray(seen)) : parseRequestHead(bytes) && 'http';
    seen = bytes.length;
    return value && { value, length: 0 };
  };
  try {
    return await connection.client.reader.read(peek);
  } catch (error) {
    if (error instanceof ProxyError) throw error;
    throw invalid(
      seen === 0 ? 'the client sent nothing' : 'the client sent no whole TLS hello or HTTP request',
    );
  }
}
