/** The events as the library has them. Its server is a proxy only, so it speaks fewer protocols than the command. */
import type * as Inner from '../server/events.js';

export type Protocol = 'http' | 'connect' | 'socks4' | 'socks5' | 'udp';

/** An admitted client asked for a destination. For plain HTTP it is sent once the answer starts. */
export interface RequestEvent extends Inner.RequestEvent {
  readonly protocol: Protocol;
}

/** A client was turned away before any destination was tried. */
export interface RefusedEvent extends Inner.RefusedEvent {
  readonly protocol: Protocol;
}

/** A tunnel, one plain HTTP exchange, or the datagrams to one destination. */
export interface Transfer extends Inner.Transfer {
  readonly protocol: Protocol;
}

export interface ServerEvents extends Inner.ServerEvents {
  request: [event: RequestEvent];
  refused: [event: RefusedEvent];
  /** A transfer has ended. */
  transfer: [transfer: Transfer];
}
