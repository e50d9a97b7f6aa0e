/** DNS over HTTPS (RFC 8484), by POST: over HTTP/2, or HTTP/1.1 if that is all the server speaks. */
import { once } from 'node:events';
import { Agent, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import { type ClientHttp2Session, connect, type IncomingHttpStatusHeader } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import { bracketed, withoutZone } from '../../net/address.js';
import { ignore } from '../../net/ignore.js';
import { MAX_MESSAGE_BYTES } from '../../wire/dns/fields.js';
import { formatBasic } from '../../wire/http-request.js';
import { decodeReply, encodeQuery, type AnyQuestion, type Reply, type Transport } from '../message.js';
import type { Resolver } from '../resolver.js';
import type { ServerAddress } from '../server-address.js';
import { type Connection, ConnectionLost, type Dial, IDLE_MS, keptConnection } from './connection.js';
import { tlsDialler } from './tls.js';

const MEDIA_TYPE = 'application/dns-message';
const MAX_HTTP1_CONNECTIONS = 16;
/** HTTP pairs a reply with its query, so the RFC has the id at zero. */
const ID = 0;

interface Response {
  readonly status: number | undefined;
  readonly headers: IncomingHttpHeaders;
  /** Undefined if it is too long for a DNS message. */
  readonly body: Buffer | undefined;
}

/** Where queries are posted. */
interface Target {
  readonly authority: string;
  readonly path: string;
  readonly authorization: string | undefined;
}

function headersFor(query: Buffer, { authorization }: Target): Record<string, string | number> {
  const fields = { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE, 'content-length': query.length };
  return authorization === undefined ? fields : { ...fields, authorization };
}

async function readBody(stream: Readable): Promise<Buffer | undefined> {
  let body: Buffer = Buffer.alloc(0);
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    body = Buffer.concat([body, chunk]);
    if (body.length > MAX_MESSAGE_BYTES) return undefined;
  }
  return body;
}

async function exchange(question: AnyQuestion, post: (query: Buffer) => Promise<Response>): Promise<Reply> {
  const {
    status = 0,
    headers,
    body,
  } = await post(encodeQuery(question, ID, 'padded')).catch((cause: unknown) => {
    throw new ConnectionLost(cause);
  });
  if (status === 401)
    throw new Error('the DNS server answered with HTTP status 401; check the login in --dns');
  if (status < 200 || status > 299) throw new Error(`the DNS server answered with HTTP status ${status}`);
  const reply = body && decodeReply(body, question, ID);
  if (!reply) throw new Error('the DNS server did not answer with a DNS message');
  // The time that the reply spent in an HTTP cache counts against its TTL.
  const age = Math.max(0, Number(headers.age) || 0);
  return reply.response ? { ...reply, age } : { ...reply, ttl: reply.ttl - age };
}

class Http2Connection implements Connection {
  private readonly session: ClientHttp2Session;

  constructor(
    socket: Socket,
    private readonly target: Target,
  ) {
    const options = { createConnection: () => socket, settings: { enablePush: false } };
    this.session = connect(`https://${target.authority}`, options).on('error', ignore);
    this.session.setTimeout(IDLE_MS, () => this.close());
  }

  get usable(): boolean {
    return !this.session.closed && !this.session.destroyed;
  }

  ask(question: AnyQuestion, signal: AbortSignal): Promise<Reply> {
    return exchange(question, async (query) => {
      const fields = { ':method': 'POST', ':path': this.target.path, ...headersFor(query, this.target) };
      const stream = this.session.request(fields, { signal });
      const headers = await new Promise<IncomingHttpHeaders & IncomingHttpStatusHeader>((resolve, reject) => {
        stream.on('response', resolve).on('error', reject).on('close', reject).end(query);
      });
      return { status: headers[':status'], headers, body: await readBody(stream) };
    });
  }

  close(): void {
    this.session.destroy();
  }
}

/** HTTP/1.1 carries one query at a time, so this is a few connections. */
class Http1Connections extends Agent implements Connection {
  usable = true;
  private busy = 0;
  private readonly queue: (() => void)[] = [];
  private readonly idleTimer = setTimeout(() => this.close(), IDLE_MS);

  constructor(
    private first: Socket | undefined,
    private readonly dial: () => Promise<Socket>,
    private readonly target: Target,
  ) {
    super({ keepAlive: true });
  }

  /** Node's agent calls this when it has no free connection. */
  override createConnection(
    _options: unknown,
    done?: (error: Error | null, socket: Duplex) => void,
  ): Duplex | undefined {
    const { first } = this;
    this.first = undefined;
    if (first) return first;
    this.dial().then(
      (socket) => done?.(null, socket),
      (error: Error) => {
        // The next query starts afresh, and so reports why the server cannot be reached.
        this.usable = false;
        (done as (error: Error) => void)(error);
      },
    );
    return undefined;
  }

  async ask(question: AnyQuestion, signal: AbortSignal): Promise<Reply> {
    this.idleTimer.refresh();
    // The agent's own `maxSockets` does not count connections that are still being made.
    if (++this.busy > MAX_HTTP1_CONNECTIONS) await new Promise<void>((resolve) => this.queue.push(resolve));
    try {
      return await this.post(question, signal);
    } finally {
      this.busy--;
      this.queue.shift()?.();
    }
  }

  private post(question: AnyQuestion, signal: AbortSignal): Promise<Reply> {
    return exchange(question, async (query) => {
      if (signal.aborted || !this.usable) throw new ConnectionLost();
      const headers = { host: this.target.authority, ...headersFor(query, this.target) };
      const sent = request({ agent: this, method: 'POST', path: this.target.path, headers, signal });
      const closed = new Promise((resolve) => sent.on('close', resolve));
      sent.on('error', ignore).end(query);
      const [response] = (await once(sent, 'response', { signal })) as [IncomingMessage];
      const body = await readBody(response);
      // A reply can be read before its query counts as written. Until then the next query would dial anew.
      await closed;
      return { status: response.statusCode, headers: response.headers, body };
    });
  }

  close(): void {
    this.usable = false;
    clearTimeout(this.idleTimer);
    this.destroy();
  }
}

export function httpsTransport(server: ServerAddress, bootstrap: Resolver, timeoutMs: number): Transport {
  const { host, port, path, login } = server;
  const authority = bracketed(withoutZone(host)) + (port === 443 ? '' : `:${port}`);
  const target = { authority, path, authorization: login && formatBasic(login) };
  const dialEither = tlsDialler(server, bootstrap, ['h2', 'http/1.1']);
  const dialHttp1 = tlsDialler(server, bootstrap, ['http/1.1']);
  const dial: Dial<Connection> = async (signal) => {
    const socket = await dialEither(signal);
    if (socket.alpnProtocol === 'h2') return new Http2Connection(socket, target);
    return new Http1Connections(socket, () => dialHttp1(AbortSignal.timeout(timeoutMs)), target);
  };
  return keptConnection(dial, timeoutMs);
}
