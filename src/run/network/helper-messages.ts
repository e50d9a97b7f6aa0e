/** What is said to and by the helper inside a namespace. */
import type { Socket as UdpSocket } from 'node:dgram';
import type { Server, Socket } from 'node:net';

/** The socket that each action gives. */
export interface Opened {
  listen: Server;
  bind: UdpSocket;
  connect: Socket;
}

export type InnerSocket = Opened[keyof Opened];

export interface HelperRequest {
  readonly id: number;
  readonly action: keyof Opened;
  /** None to listen on every address of both families. */
  readonly host: string | undefined;
  readonly port: number;
}

/** Without an error, the socket comes with it. */
export interface HelperReply {
  readonly id: number;
  readonly error?: { readonly code: string; readonly errno: number | undefined };
}
