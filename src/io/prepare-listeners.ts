/** What the main process does once, before any process listens. */
import { createServer, type Server } from 'node:net';
import { errorCode } from '../net/proxy-error.js';
import type { ActivatedSocket } from './activated-sockets.js';
import { listen, type ListenTarget, prepareSocketPath, type WantedListener } from './listen.js';
import { forEachListener } from './open-listeners.js';

const PORT_TRIES = 32;

async function checkUdp(target: ListenTarget): Promise<void> {
  if ('port' in target) await (await import('./datagram-socket.js')).checkIsFree(target);
}

/** Only its unit says whether `[::]` from systemd takes IPv4 too. It does if it stands in the way of IPv4. */
async function withFamilies(socket: ActivatedSocket, all: readonly WantedListener[]): Promise<ListenTarget> {
  if (socket.bound?.address.text !== '::') return socket;
  const { port } = socket.bound;
  const hasIpv4Beside = all.some(
    ({ endpoint, transport }) =>
      transport === 'udp' && 'fd' in endpoint && endpoint.bound?.port === port && endpoint.bound.family === 4,
  );
  const isIpv4Free = await checkUdp({ host: '0.0.0.0', port }).then(
    () => true,
    () => false,
  );
  return { ...socket, ipv6Only: hasIpv4Beside || isIpv4Free };
}

/** @param probes Gets the servers that hold the ports, so that none is chosen twice. */
async function choosePort(target: ListenTarget, needsUdp: boolean, probes: Server[]): Promise<ListenTarget> {
  for (let tries = 1; ; tries++) {
    const probe = createServer((early) => early.destroy());
    probes.push(probe);
    const endpoint = await listen(probe, target);
    try {
      if (needsUdp) await checkUdp(endpoint);
      return endpoint;
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE' || tries === PORT_TRIES) throw error;
    }
  }
}

/**
 * Clears stale socket files, and makes sure that no other program has a UDP port. A port of 0 is chosen here, so that
 * UDP gets the one of the TCP listener before it, and a worker that starts later finds the same one.
 */
export async function prepareListeners(wanted: readonly WantedListener[]): Promise<WantedListener[]> {
  const probes: Server[] = [];
  let chosen: ListenTarget | undefined;
  try {
    return await forEachListener(wanted, async (listener) => {
      const { endpoint: target, transport } = listener;
      if ('path' in target) await prepareSocketPath(target.path);
      if ('fd' in target && transport === 'udp')
        return { ...listener, endpoint: await withFamilies(target, wanted) };
      if (!('port' in target) || target.port !== 0) {
        if (transport === 'udp') await checkUdp(target);
        return listener;
      }
      const needsUdp = wanted[wanted.indexOf(listener) + 1]?.transport === 'udp';
      if (transport === 'tcp') chosen = await choosePort(target, needsUdp, probes);
      return { ...listener, endpoint: chosen ?? target };
    });
  } finally {
    await Promise.all(probes.map((probe) => new Promise((resolve) => probe.close(resolve))));
  }
}
