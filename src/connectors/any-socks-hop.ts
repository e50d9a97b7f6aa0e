import type { Socket } from 'node:net';
import type { Destination } from '../net/destination.js';
import { ProxyError } from '../net/proxy-error.js';
import { shareOfTime } from './attempt.js';
import type { ConnectOptions, Connector } from './connector.js';
import { createHop, type HopOptions } from './hop.js';
import { socks4Hop } from './socks4-hop.js';
import { greet, negotiateSocks5, socks5Hop } from './socks5-hop.js';

/** A SOCKS4 server may wait in silence for more than the three bytes of a SOCKS5 greeting. */
const GREETING_PATIENCE_MS = 1500;

class NoSocks5 extends Error {}

function probeSocks5(hop: HopOptions, patienceMs: number): Connector {
  const greetBriefly = async (socket: Socket): Promise<number> => {
    const timer = setTimeout(() => socket.destroy(), patienceMs);
    try {
      return await greet(socket, false);
    } catch (cause) {
      throw new NoSocks5('it does not speak SOCKS5', { cause });
    } finally {
      clearTimeout(timer);
    }
  };
  return createHop(hop, negotiateSocks5(undefined, greetBriefly));
}

const isUpstreamFault = (error: unknown): error is ProxyError =>
  error instanceof ProxyError && error.side === 'upstream';

/** SOCKS5, or SOCKS4a if the upstream does not speak that. It remembers the version while it works. */
export function anySocksHop(hop: HopOptions): Connector {
  const [five, four] = [socks5Hop(hop), socks4Hop(hop)];
  let known: Connector | undefined;

  async function use(version: Connector, destination: Destination, options: ConnectOptions): Promise<Socket> {
    try {
      const socket = await version.connect(destination, options);
      known = version;
      return socket;
    } catch (error) {
      if (isUpstreamFault(error)) known = undefined;
      throw error;
    }
  }

  return {
    async connect(destination: Destination, options: ConnectOptions = {}): Promise<Socket> {
      if (known) return use(known, destination, options);
      try {
        const socket = await probeSocks5(
          hop,
          Math.min(GREETING_PATIENCE_MS, shareOfTime(options, 2)),
        ).connect(destination, options);
        known = five;
        return socket;
      } catch (error) {
        if (!isUpstreamFault(error) || !(error.cause instanceof NoSocks5)) throw error;
      }
      // If it does not speak SOCKS4 either, it may just have been slow to greet.
      return use(four, destination, options).catch((error: unknown) => {
        if (isUpstreamFault(error)) return use(five, destination, options);
        throw error;
      });
    },
  };
}
