/** Queries over UDP. */
import { inNextBatch } from '../../io/batches.js';
import { isLoopback, parsePeerAddress } from '../../net/address.js';
import { datagramLimit, parseQuery } from '../../wire/dns/query.js';
import type { DatagramHandler } from '../server.js';
import { Responder } from './responder.js';

export const serveDatagrams: DatagramHandler = (server, listenerOf) => {
  const responder = Responder.of(server);
  return (message, from, reached) => {
    try {
      const query = parseQuery(message);
      const address = parsePeerAddress(from.address);
      // Nothing can be sent to port 0.
      if (!query || !address || from.port === 0) return;
      const listener = listenerOf();
      const peer = {
        address: address.text,
        local: listener.hasLocalClients && isLoopback(address),
        user: undefined,
      };
      const arrival = { listener, address, reachedHost: reached.host, limit: datagramLimit(query) };
      const reply = responder.respond(query, peer, arrival);
      if (reply instanceof Promise)
        server.expectReply(
          reply
            .then((late) => reached.send(late, from))
            .catch((error: unknown) => responder.noteFault(error)),
        );
      // Sent in a row, they wake a client once, and leave our code in the processor's caches.
      else if (reply) inNextBatch(() => reached.send(reply, from));
    } catch (error) {
      responder.noteFault(error);
    }
  };
};
