/** Our own UDP ASSOCIATE at a SOCKS5 upstream, on behalf of one client. */
import type { RemoteInfo, Socket } from 'node:dgram';
import { Abort } from '../../connectors/abort.js';
import type { Connector, DialContext } from '../../connectors/connector.js';
import type { Channel } from '../../io/channel.js';
import {
  type Address,
  isLoopback,
  isUnspecified,
  parseAddress,
  parseSystemAddress,
} from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import { ignore } from '../../net/ignore.js';
import { ProxyError } from '../../net/proxy-error.js';
import { privateRangeOf } from '../../rules/special-ranges.js';
import * as socks5 from '../../wire/socks5.js';
import { PROBE_EVERY_MS } from '../connection.js';
import { openSocket, send } from './sockets.js';

/**
 * Where to send. Relays announce `0.0.0.0`, a name, or their own address behind NAT, and then mean the
 * address at which we reached them. None may steer our datagrams from afar to loopback or a private network.
 */
export function relayAddress(announced: string, upstream: Address): Address {
  const address = parseAddress(announced);
  if (!address || isUnspecified(address)) return upstream;
  if (isLoopback(address)) return isLoopback(upstream) ? address : upstream;
  const isBehindNat = privateRangeOf(address) !== undefined && privateRangeOf(upstream) === undefined;
  return isBehindNat || address.family !== upstream.family ? upstream : address;
}

/** `header` is the SOCKS5 header as it came. */
type OnAnswer = (from: Destination, payload: Buffer, header: Buffer) => void;

export class UpstreamAssociation {
  /** Resolves when datagrams can be sent. */
  readonly ready: Promise<void>;
  private readonly abort = new Abort();
  private probedAt = performance.now();
  private control: Channel | undefined;
  private relay: { socket: Socket; host: string; port: number } | undefined;

  constructor(
    upstream: Connector,
    destination: Destination,
    context: DialContext,
    private readonly onAnswer: OnAnswer,
  ) {
    this.ready = this.open(upstream, destination, { ...context, abort: this.abort, udp: true });
    this.ready.catch(() => this.close());
  }

  get isClosed(): boolean {
    return this.abort.reason !== undefined;
  }

  /** A name is passed on as it is. */
  send({ address, host, port }: Destination, payload: Buffer): void {
    const { relay } = this;
    if (relay)
      send(
        relay.socket,
        [socks5.formatDatagramHeader(address ?? host, port), payload],
        relay.port,
        relay.host,
      );
  }

  /** The control connection is always silent, so it needs probes to stay known to a NAT, and to be found dead. */
  checkPeer(): void {
    const sendProbe = performance.now() - this.probedAt > PROBE_EVERY_MS;
    if (sendProbe) this.probedAt = performance.now();
    this.control?.checkPeer(sendProbe);
  }

  close(): void {
    this.abort.abort(new ProxyError('failed', 'the UDP association has ended', { side: 'upstream' }));
    const { control, relay } = this;
    this.control = this.relay = undefined;
    control?.destroy();
    relay?.socket.close();
  }

  private async open(upstream: Connector, destination: Destination, context: DialContext): Promise<void> {
    const { channel, udpRelay } = await upstream.connect(destination, context);
    this.control = channel;
    const local = parseSystemAddress(channel.localEndpoint?.address ?? '');
    const remote = parseSystemAddress(channel.remoteAddress ?? '');
    if (!udpRelay?.port || !local || !remote)
      throw new ProxyError('failed', 'the upstream named no UDP relay', { side: 'upstream' });
    const { family, text: host } = relayAddress(udpRelay.host, remote);
    // A relay takes datagrams only from the address of the control connection, which `bind` may have chosen.
    const socket = await openSocket(family, family === local.family ? local.text : undefined);
    this.relay = { socket, host, port: udpRelay.port };
    this.abort.throwIfAborted();
    socket.on('message', (bytes, from) => this.onMessage(bytes, from));
    channel.start({ channelClosed: () => this.close() });
    channel.reader.attach({ data: ignore, end: () => this.close() });
    this.abort.throwIfAborted();
  }

  private onMessage(bytes: Buffer, from: RemoteInfo): void {
    if (from.port !== this.relay?.port || parseSystemAddress(from.address)?.text !== this.relay.host) return;
    let datagram, source;
    try {
      datagram = socks5.parseDatagram(bytes);
      source = Destination.of(datagram.host, datagram.port);
    } catch {
      return;
    }
    const { payload } = datagram;
    this.onAnswer(source, payload, bytes.subarray(0, bytes.length - payload.length));
  }
}
