/** Serves the programs that know nothing of proxies. What they dial takes the way of a CONNECT. */
import type { Server as NetServer } from 'node:net';
import { hostname } from 'node:os';
import type { LoadedConfig } from '../../daemon/load-config.js';
import { isVirtual, VirtualAddresses } from '../../dns/virtual-addresses.js';
import { DatagramSocket } from '../../io/datagram-socket.js';
import { connectionsThatFit } from '../../io/resources.js';
import { LOOPBACK_4 } from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import { DNS_PORT, type Listener } from '../../net/listener.js';
import { oneAtATime } from '../../net/one-at-a-time.js';
import { invalid } from '../../net/proxy-error.js';
import type { Adapt } from '../../routing/router.js';
import { admitWithoutLogin, reportRefusal } from '../../server/admission.js';
import type { Connection } from '../../server/connection.js';
import { serveQueries } from '../../server/dns/tcp.js';
import { serveDatagrams } from '../../server/dns/udp.js';
import { openTunnel } from '../../server/open-tunnel.js';
import type { Handler, Server } from '../../server/server.js';
import { CATCH_ALL_PORT, dialledPort, type Gateway, NAME_SERVER_ADDRESS } from './gateway.js';
import { ownNames } from '../mounts/name-files.js';
import { contentOf } from '../mounts/paths.js';
import { MAX_PORTS, servedPorts } from './served-ports.js';

/** Beside the catch-all, these sockets serve only IPv6 addresses, which is not worth a slow start. */
const MAX_PORTS_FOR_IPV6 = 128;

/** The command is one client, by whichever way it comes, so that its limits and profiles are the same. */
function asTheCommand(connection: Connection): Connection {
  connection.peerAddress = LOOPBACK_4;
  connection.peer = { address: LOOPBACK_4.text, local: false, user: undefined };
  return connection;
}

/** @param destinationOf May throw a `ProxyError`. */
export async function carry(
  connection: Connection,
  destinationOf: () => Destination,
  adapt?: Adapt,
): Promise<void> {
  connection.client.start(connection);
  try {
    const client = admitWithoutLogin(asTheCommand(connection));
    await openTunnel(
      connection,
      { client, protocol: 'transparent', destination: destinationOf() },
      undefined,
      adapt,
    );
  } catch (error) {
    reportRefusal(connection, 'transparent', error);
    connection.client.reset();
  }
}

export class DirectConnections {
  private readonly virtual = new VirtualAddresses(ownNames(contentOf('/etc/hosts'), hostname()));
  private readonly openPorts = new Set<number>();
  private readonly inTurn = oneAtATime();

  /** @param listener The proxy's. All these sockets count as that one, since none is a port of this machine. */
  constructor(
    private readonly gateway: Gateway,
    private readonly server: Server,
    private readonly listener: Listener,
    private readonly warn: (message: string) => void,
  ) {
    server.virtualAddresses = this.virtual;
  }

  async start(config: LoadedConfig): Promise<void> {
    const onDatagram = serveDatagrams(this.server, () => this.listener);
    new DatagramSocket(await this.gateway.bind(NAME_SERVER_ADDRESS, DNS_PORT), (message, from, reached) =>
      onDatagram(
        message,
        { ...from, address: LOOPBACK_4.text },
        { host: reached.host, send: (reply) => reached.send(reply, from) },
      ),
    );
    await this.follow(config);
  }

  /** Opens the ports that these settings need, and that are not open yet. */
  follow(config: LoadedConfig): Promise<void> {
    return this.inTurn(() => this.openPortsOf(config));
  }

  private async openPortsOf(config: LoadedConfig): Promise<void> {
    const { gateway, openPorts } = this;
    // Each port takes a descriptor, and half of those stay for the connections.
    const limit = Math.min(gateway.takesAnyPort ? MAX_PORTS_FOR_IPV6 : MAX_PORTS, connectionsThatFit(0));
    const { ports, isWhole } = servedPorts(config, limit);
    if (!isWhole && !gateway.takesAnyPort && openPorts.size === 0)
      this.warn(
        `warning: programs that ignore the proxy reach only ${ports.length} of the allowed ports; install nftables for all`,
      );
    const wanted = new Set([DNS_PORT, ...(gateway.takesAnyPort ? [CATCH_ALL_PORT] : []), ...ports]);
    const missing = [...wanted].filter((port) => !openPorts.has(port));
    try {
      await Promise.all(missing.map(async (port) => this.accept(port, await gateway.listen(port))));
    } finally {
      await gateway.endHelper();
    }
  }

  private accept(port: number, received: NetServer): Promise<void> {
    this.openPorts.add(port);
    return this.server.listenAlso(received, this.listener, this.serve);
  }

  private readonly serve: Handler = (connection) => {
    const { reached: { host = '', port = 0 } = {}, peerAddress } = connection;
    if (host === NAME_SERVER_ADDRESS && port === DNS_PORT) return serveQueries(asTheCommand(connection));
    return carry(connection, () => {
      const destination = this.virtual.named(Destination.of(host, dialledPort(peerAddress, port)));
      if (destination.address && isVirtual(destination.address))
        throw invalid(`no name has the address ${host}`);
      return destination;
    });
  };
}
