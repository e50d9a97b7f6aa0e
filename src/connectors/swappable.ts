import type { Socket } from 'node:net';
import type { Destination } from '../net/destination.js';
import type { ConnectOptions, Connector } from './connector.js';
import { addNotes, notesOf } from './socket-notes.js';

export interface Swappable extends Connector {
  /** Later requests use this connector. Open sockets go on. */
  swap(connector: Connector): void;
}

/** A connector that can be replaced while it is in use. */
export function swappable(initial: Connector): Swappable {
  let current = initial;
  return {
    swap(connector: Connector): void {
      current = connector;
    },
    async connect(destination: Destination, options: ConnectOptions = {}): Promise<Socket> {
      const used = current;
      const socket = await used.connect(destination, options);
      const inner = notesOf(socket).isCurrent;
      if (options.plainHttp) addNotes(socket, { isCurrent: () => current === used && inner?.() !== false });
      return socket;
    },
  };
}
