/** A UDP port that clients send to. */
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { ignore } from '../net/ignore.js';
import type { Endpoint } from '../net/listener.js';
import type { ListenTarget } from './listen.js';

/** The socket on which a datagram came. What it sends leaves from the address that the client asked. */
export interface Reached {
  /** That address. None if the socket serves all addresses. */
  readonly host: string | undefined;
  send(message: Buffer, to: RemoteInfo): void;
}

export type OnDatagram = (message: Buffer, from: RemoteInfo, reached: Reached) => void;

export interface DatagramPort {
  readonly endpoint: Endpoint;
  close(): void;
}

export async function listenForDatagrams(
  target: ListenTarget,
  onDatagram: OnDatagram,
): Promise<DatagramPort> {
  if (!('port' in target)) throw new TypeError('datagrams need an address');
  const family = target.host.includes(':') ? 6 : 4;
  const socket: Socket = createSocket({
    type: `udp${family}`,
    lookup: (host, _options, found) => found(null, host, family),
  });
  const listening = once(socket, 'listening');
  socket.bind(target.port, target.host);
  await listening;
  const { address: host, port } = socket.address();
  const reached: Reached = {
    host: ['0.0.0.0', '::'].includes(host) ? undefined : host,
    send: (message, to) => socket.send(message, to.port, to.address),
  };
  socket.on('error', ignore).on('message', (message, from) => onDatagram(message, from, reached));
  return { endpoint: { host, port }, close: () => void socket.close() };
}
