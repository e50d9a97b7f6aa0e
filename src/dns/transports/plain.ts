/** Plain DNS: UDP, and TCP for a reply that does not fit. */
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import {
  decodeReply,
  encodeQuery,
  failed,
  hasId,
  type AnyQuestion,
  type Reply,
  type Transport,
} from '../message.js';
import { doubted, toQueryError } from '../query-failed.js';
import { NoReply } from './connection.js';
import { streamTransport } from './stream.js';

export interface PlainServer {
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
  readonly edns?: boolean;
  readonly tcpOnly?: boolean;
}

/**
 * RFC 5452: a forger has to guess the id and the source port, which the kernel picks at random for
 * each socket. A connected socket hears only the server.
 */
function askOverUdp({ host, port, timeoutMs, edns }: PlainServer, question: AnyQuestion): Promise<Reply> {
  const family = host.includes(':') ? 6 : 4;
  const socket = createSocket({
    type: `udp${family}`,
    // Node would hand some zones to the system's resolver.
    lookup: (address, _options, done) => queueMicrotask(() => done(null, address, family)),
  });
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Reply>((resolve, reject) => {
    const id = randomInt(0x10000);
    let wasAnswered = false;
    timer = setTimeout(
      () => (wasAnswered ? resolve(failed('EBADRESP', true)) : reject(new NoReply())),
      timeoutMs,
    );
    socket.on('error', reject).on('message', (message) => {
      const reply = decodeReply(message, question, id);
      if (reply) resolve(reply);
      else wasAnswered ||= hasId(message, id);
    });
    socket.on('connect', () =>
      socket.send(encodeQuery(question, id, edns ? 'edns' : 'bare'), (error) => error && reject(error)),
    );
    socket.connect(port, host);
  }).finally(() => {
    clearTimeout(timer);
    socket.close();
  });
}

export function plainTransport(server: PlainServer): Transport {
  const dial = async (signal: AbortSignal): Promise<Socket> => {
    const socket = connect({ host: server.host, port: server.port, noDelay: true, signal });
    await once(socket, 'connect');
    return socket;
  };
  // A small server such as dnsmasq has few TCP slots, and an idle connection would hold one.
  const stream = streamTransport(dial, server.timeoutMs, { keepOpen: false, form: 'bare' });
  // Over TCP, glibc takes any reply for the last word, waits without end, and stays on TCP for the next server.
  const askOverTcp: Transport = (question) =>
    stream(question).then(
      (reply) => (reply.failure ? { ...reply, inDoubt: true } : reply),
      (error: unknown) => Promise.reject(doubted(toQueryError(error))),
    );
  if (server.tcpOnly) return askOverTcp;
  return async (question) => {
    const reply = await askOverUdp(server, question);
    if (!reply.truncated) return reply;
    const whole = await askOverTcp(question);
    // It would also have asked for the other family again.
    return whole.addresses.length > 0 ? whole : { ...whole, inDoubt: true };
  };
}
