/** One UDP socket that clients send to. */
import { createSocket, type RemoteInfo, type Socket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { ignore } from '../net/ignore.js';

/** The socket on which a datagram came. What it sends leaves from the address that the client asked. */
export interface Reached {
  /** That address. None if the socket serves all addresses. */
  readonly host: string | undefined;
  send(message: Buffer, to: RemoteInfo): void;
}

export type OnDatagram = (message: Buffer, from: RemoteInfo, reached: Reached) => void;

export interface DatagramAddress {
  readonly host: string;
  readonly port: number;
  readonly ipv6Only?: boolean | undefined;
}

/** For a few thousand small datagrams. Linux gives at most `net.core.rmem_max`. */
const RECEIVE_BUFFER_BYTES = 2 * 1024 * 1024;
/** Datagrams for which the kernel has no room. Further ones are dropped, and their clients ask again. */
export const MAX_UNSENT = 1024;

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

function create(family: 4 | 6, options?: Partial<SocketOptions>): Socket {
  // Node's own look-up would put off each send to the next tick.
  const lookup: SocketOptions['lookup'] = (host, _options, found) => found(null, host, family);
  return createSocket({ ...options, type: `udp${family}`, lookup });
}

async function whenBound(socket: Socket, bind: () => void): Promise<Socket> {
  const listening = once(socket, 'listening');
  try {
    bind();
    await listening;
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** In a worker, it gives the socket that all workers share. */
function bindTo({ host, port, ipv6Only = false }: DatagramAddress, reuseAddr: boolean): Promise<Socket> {
  const socket = create(host.includes(':') ? 6 : 4, { ipv6Only, reuseAddr });
  return whenBound(socket, () => socket.bind(port, host));
}

/** Rejects if any socket has this port, even one that would share it. */
export async function checkIsFree(address: DatagramAddress): Promise<void> {
  (await bindTo(address, false)).close();
}

export class DatagramSocket implements Reached {
  readonly endpoint: DatagramAddress;
  readonly host: string | undefined;
  private isOpen = true;

  constructor(
    private readonly socket: Socket,
    onDatagram: OnDatagram,
  ) {
    const { address: host, port } = socket.address();
    this.endpoint = { host, port };
    this.host = isWildcard(host) ? undefined : host;
    socket.on('error', ignore).on('message', (message, from) => onDatagram(message, from, this));
  }

  /** @param sharesPort Whether a wildcard and the single addresses may have the port side by side. */
  static async bind(
    address: DatagramAddress,
    sharesPort: boolean,
    onDatagram: OnDatagram,
  ): Promise<DatagramSocket> {
    const socket = await bindTo(address, sharesPort);
    try {
      socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    } catch {
      // BSD refuses a size above its limit, and keeps its default.
    }
    return new DatagramSocket(socket, onDatagram);
  }

  /** Its buffer stays as it is, since systemd may give a larger one than we can. */
  static async inherit(fd: number, family: 4 | 6, onDatagram: OnDatagram): Promise<DatagramSocket> {
    const socket = create(family);
    return new DatagramSocket(
      await whenBound(socket, () => socket.bind({ fd, exclusive: true })),
      onDatagram,
    );
  }

  send(message: Buffer, to: RemoteInfo): void {
    const { socket } = this;
    if (this.isOpen && socket.getSendQueueCount() < MAX_UNSENT) socket.send(message, to.port, to.address);
  }

  close(): void {
    if (this.isOpen) this.socket.close();
    this.isOpen = false;
  }
}
