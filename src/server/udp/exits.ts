/** The ways on which one client's datagrams leave, and on which only answers to them come back. */
import { type Connector, createDialContext, type DialContext } from '../../connectors/connector.js';
import { type Address, addressToDial, parseSystemAddress } from '../../net/address.js';
import type { Destination } from '../../net/destination.js';
import type { ListenerTable } from '../../net/listener-table.js';
import type { UdpRoute } from '../../routing/datagrams.js';
import * as socks5 from '../../wire/socks5.js';
import type { Request } from '../request.js';
import { OutgoingSockets, send } from './sockets.js';
import { UpstreamAssociation } from './upstream-association.js';

/** The way to one destination. */
export interface UdpExit {
  send(payload: Buffer): void;
  /** Whether its upstream has ended the association. */
  isLost(): boolean;
  /** No more answers are wanted. */
  close(): void;
}

/** `socksHeader` names the sender, for a client that has several destinations. */
type OnAnswer = (payload: Buffer, socksHeader: () => Buffer) => void;
/** For each source of answers, who last sent there. */
type Receivers = Map<string, OnAnswer>;

interface Upstream {
  readonly association: UpstreamAssociation;
  readonly receivers: Receivers;
  exits: number;
}

/** A relay answers from the address that it found for a name, which we never learn. Only the port ties the two. */
const ANY_NAME = '*';

const sourceKey = (host: string, port: number): string => `${host} ${port}`;

function exitWith(receivers: Receivers, keys: string[], onAnswer: OnAnswer, way: UdpExit): UdpExit {
  return {
    ...way,
    send(payload) {
      for (const key of keys) receivers.set(key, onAnswer);
      way.send(payload);
    },
    close() {
      for (const key of keys) if (receivers.get(key) === onAnswer) receivers.delete(key);
      way.close();
    },
  };
}

export class UdpExits {
  private readonly receivers: Receivers = new Map();
  private readonly upstreams = new Map<Connector, Upstream>();
  private readonly sockets = new OutgoingSockets((payload, from) => {
    const address = parseSystemAddress(from.address);
    const receiver = address && this.receivers.get(sourceKey(address.text, from.port));
    receiver?.(payload, () => socks5.formatDatagramHeader(address ?? '', from.port));
  });

  constructor(private readonly own: ListenerTable) {}

  /** Opens the way that the route names, and notes in the request where it leads. */
  open(request: Request, route: UdpRoute, onAnswer: OnAnswer): Promise<UdpExit> {
    const { destination, client } = request;
    request.dialled = route.to.host;
    if ('upstream' in route)
      return this.through(route.upstream, route.to, { client, own: this.own }, onAnswer);
    if (!destination.address) request.address = route.address.text;
    request.aliases = route.address.aliases;
    return this.direct(route.address, destination.port, route.source, onAnswer);
  }

  /** Ends the associations that nothing uses any more, as after a reload, and looks for dead upstreams. */
  sweep(): void {
    for (const [connector, { association, exits }] of this.upstreams) {
      if (exits === 0) association.close();
      if (association.isClosed) this.upstreams.delete(connector);
      else association.checkPeer();
    }
  }

  close(): void {
    this.sockets.close();
    for (const { association } of this.upstreams.values()) association.close();
  }

  private async direct(
    address: Address,
    port: number,
    source: string | undefined,
    onAnswer: OnAnswer,
  ): Promise<UdpExit> {
    const socket = await this.sockets.get(address.family, source);
    const { text: host } = addressToDial(address);
    return exitWith(this.receivers, [sourceKey(host, port)], onAnswer, {
      send: (payload) => send(socket, [payload], port, host),
      isLost: () => false,
      close: () => undefined,
    });
  }

  /** All destinations that have the same route share one association. */
  private async through(
    connector: Connector,
    to: Destination,
    context: Partial<DialContext>,
    onAnswer: OnAnswer,
  ): Promise<UdpExit> {
    const known = this.upstreams.get(connector);
    const upstream = known && !known.association.isClosed ? known : this.associate(connector, to, context);
    const { association, receivers } = upstream;
    upstream.exits++;
    await association.ready;
    const keys = (to.address ? [to.host] : [to.host, ANY_NAME]).map((host) => sourceKey(host, to.port));
    return exitWith(receivers, keys, onAnswer, {
      send: (payload) => association.send(to, payload),
      isLost: () => association.isClosed,
      close: () => void upstream.exits--,
    });
  }

  private associate(connector: Connector, to: Destination, context: Partial<DialContext>): Upstream {
    const receivers: Receivers = new Map();
    const association = new UpstreamAssociation(
      connector,
      to,
      createDialContext(context),
      (from, payload, header) => {
        const receiver =
          receivers.get(sourceKey(from.host, from.port)) ?? receivers.get(sourceKey(ANY_NAME, from.port));
        receiver?.(payload, () => header);
      },
    );
    const upstream = { association, receivers, exits: 0 };
    this.upstreams.set(connector, upstream);
    return upstream;
  }
}
