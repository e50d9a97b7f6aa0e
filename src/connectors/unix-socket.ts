import type { Connector } from './connector.js';
import { dial } from './dial.js';
import { loopError } from './hops/hop.js';

/** Connects to one Unix socket, whatever the destination. */
export function unixSocket(path: string): Connector {
  return {
    async connect(_destination, context) {
      if (context.own?.hasSocket(path)) throw loopError();
      return { channel: (await dial([{ path }], context)).channel };
    },
  };
}
