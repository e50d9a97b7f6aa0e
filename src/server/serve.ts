/** From an accepted connection to its protocol's handler. */
import type { TLSSocket } from 'node:tls';
import { BATCHED } from '../io/channel-reader.js';
import { StreamChannel } from '../io/stream-channel.js';
import { ProxyError } from '../net/proxy-error.js';
import { peekPreface } from '../wire/http2-messages.js';
import type { Parsed, Parser } from '../wire/parser.js';
import { VERSION as SOCKS4 } from '../wire/socks4.js';
import { VERSION as SOCKS5 } from '../wire/socks5.js';
import { ACME_PROTOCOL, TLS_HANDSHAKE, type TlsHello, TlsHelloReader } from '../wire/tls-hello.js';
import { answerChallenge } from './acme-tls.js';
import { checkCertificate, reportRefusal } from './admission.js';
import type { Connection } from './connection.js';
import { serveHttp } from './http/handler.js';
import { isFromBalancer, takeProxyHeader } from './proxy-header.js';
import { serveSocks4 } from './socks/socks4.js';
import { serveSocks5 } from './socks/socks5.js';

function peekByte(bytes: Buffer): Parsed<number> {
  return { value: bytes.readUInt8(0), length: 0 };
}

function peekHello(): Parser<TlsHello> {
  const reader = new TlsHelloReader(true);
  let seen = 0;
  return (bytes) => {
    try {
      const hello = reader.push(bytes.subarray(seen));
      seen = bytes.length;
      return hello && { value: hello, length: 0 };
    } catch {
      // Whether it is too odd for a handshake is for TLS to say.
      return { value: { serverName: undefined }, length: 0 };
    }
  };
}

/** Takes off what may wrap the protocol: a load balancer's header, then TLS. Says what is inside, if TLS tells. */
async function unwrap(
  connection: Connection,
  fromBalancer: boolean,
): Promise<'http2' | 'challenge' | undefined> {
  const { client } = connection;
  if (fromBalancer) await takeProxyHeader(connection);
  const { secure, http2, secureChallenge } = connection.settings;
  if (!secure || (await client.readHandshake(peekByte)) !== TLS_HANDSHAKE) return undefined;
  const hello = http2 || secureChallenge ? await client.readHandshake(peekHello()) : undefined;
  // Node fails a handshake in which no ALPN name matches, so only a client that asks for h2 may be offered any.
  const offersHttp2 = http2 === true && hello?.protocols?.includes('h2') === true;
  // A reload may have come while the hello was awaited.
  const { secure: startTls = secure, clientAuthorities } = connection.settings;
  if (connection.ended) return undefined;
  if (secureChallenge && hello?.protocols?.join() === ACME_PROTOCOL) {
    answerChallenge(connection, hello.serverName);
    return 'challenge';
  }
  const socket = client.toSocket();
  connection.secure = true;
  const secured = startTls(socket, offersHttp2) as TLSSocket;
  connection.client = StreamChannel.over(client, socket, secured);
  if (clientAuthorities)
    secured.once('secure', () => checkCertificate(connection, secured, clientAuthorities));
  // Some libraries offer h2 to every server, and then speak HTTP/1.1 to a proxy all the same.
  return offersHttp2 && (await connection.client.readHandshake(peekPreface)) ? 'http2' : undefined;
}

export async function serve(connection: Connection): Promise<void> {
  const { settings } = connection;
  const fromBalancer = isFromBalancer(connection);
  let firstByte;
  try {
    const inside = fromBalancer || settings.secure ? await unwrap(connection, fromBalancer) : undefined;
    if (inside === 'challenge') return;
    if (inside === 'http2') return (await import('./http2/session.js')).serveHttp2(connection);
    connection.client.start(connection);
    firstByte = await connection.client.reader.read((bytes) => {
      // Before the wait for the batch, so that a shutdown does not take the connection for an idle one.
      connection.enter('handshake');
      return peekByte(bytes);
    }, BATCHED);
  } catch (error) {
    if (error instanceof ProxyError) reportRefusal(connection, 'http', error);
    return connection.destroy();
  }
  const { client } = connection;
  if (firstByte === SOCKS5) return serveSocks5(connection, client);
  return firstByte === SOCKS4 ? serveSocks4(connection, client) : serveHttp(connection, client);
}
