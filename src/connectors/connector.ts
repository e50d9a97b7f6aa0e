import type { Resolved } from '../dns/resolver.js';
import type { Channel } from '../io/channel.js';
import type { Client } from '../net/client.js';
import type { Destination } from '../net/destination.js';
import type { ListenerTable } from '../net/listener-table.js';
import type { ProxyError } from '../net/proxy-error.js';
import { Abort } from './abort.js';
import type { Authorization } from './hops/http-login.js';

/** What a connector is told. One that wraps another passes it on, with its own changes: `{ ...context, abort }`. */
export interface DialContext {
  readonly abort: Abort;
  /** None for our own connections, such as a list's download. */
  readonly client: Client | undefined;
  /** When the enclosing timeout ends, on the `performance.now` clock. */
  readonly deadline: number | undefined;
  /** Says why an address of the destination must not be dialled. */
  readonly checkAddress: ((address: Resolved) => ProxyError | undefined) | undefined;
  /** The connection is for plain HTTP requests, which an HTTP upstream carries without a tunnel. */
  readonly plainHttp: boolean;
  /** The request comes back as its answer, as TRACE does. If an HTTP upstream needs a login or fields, it takes a tunnel. */
  readonly reflected?: boolean;
  /** Asks for a UDP association in place of a tunnel. Only for a single SOCKS5 hop, or a pool of those. */
  readonly udp?: boolean;
  /** A first hop at one of these would start a loop. */
  readonly own: ListenerTable | undefined;
  /** Whether to dial on bare handles. */
  readonly fastPath: boolean;
}

/** An HTTP upstream that takes plain requests in absolute form. */
export interface HttpUpstream {
  /** Its name in messages. */
  readonly label: string;
  /** The names of the fields that we add for it. No client may see their values. */
  readonly secretFields: readonly string[];
  /** Added to the message when it closes, or answers in another protocol. */
  readonly ifNotHttp: string;
  /** Begins the login of one request. */
  readonly authorize: () => Authorization;
  /** Connects to this same upstream, to answer its challenge. */
  readonly again: Connector;
  /** To be called when the upstream turns out to be at fault. Says whether a pool has another one left. */
  readonly onFault: (error: Error) => boolean;
}

/** A connection toward a destination, and what was learnt on the way. */
export interface Outbound {
  /** It has not been started. */
  readonly channel: Channel;
  /** What the destination's name resolved to. */
  readonly address?: string | undefined;
  readonly aliases?: Resolved['aliases'];
  /** The host that safe search dialled in place of the destination's. */
  readonly restrictedHost?: string | undefined;
  /** Set when the channel ends at an HTTP upstream, with no tunnel. */
  readonly httpUpstream?: HttpUpstream | undefined;
  /** Set when the channel controls a UDP association: where the upstream says that its relay is. */
  readonly udpRelay?: { readonly host: string; readonly port: number } | undefined;
  /** Whether a new request would still be sent this way. */
  readonly isCurrent?: (() => boolean) | undefined;
}

export interface Connector {
  /** Set by `tcp` and `reject`. They use no upstream, so a pool never counts them as failed. */
  readonly role?: 'direct' | 'reject' | undefined;
  /** Resolves once bytes can flow. On an abort it rejects at once with the reason, and leaves nothing open. */
  connect(destination: Destination, context: DialContext): Promise<Outbound>;
}

/** A context for a dial that no client asked for. */
export function createDialContext(values: Partial<DialContext> = {}): DialContext {
  return {
    abort: new Abort(),
    client: undefined,
    deadline: undefined,
    checkAddress: undefined,
    plainHttp: false,
    own: undefined,
    fastPath: false,
    ...values,
  };
}

/** The share of the time that is left for one of `parts` steps still to come. */
export function shareOfTime({ deadline }: DialContext, parts: number): number {
  return deadline === undefined ? Infinity : Math.max(1, Math.floor((deadline - performance.now()) / parts));
}

/** Adds a listener for the faults of an HTTP upstream. It does not hear of one that a pool further in can make up for. */
export function withFaultListener(outbound: Outbound, listener: HttpUpstream['onFault']): Outbound {
  const { httpUpstream } = outbound;
  if (!httpUpstream) return outbound;
  const onFault = (error: Error): boolean => httpUpstream.onFault(error) || listener(error);
  return { ...outbound, httpUpstream: { ...httpUpstream, onFault } };
}

/** Connects once more to the HTTP upstream that sent a challenge. A pool might choose another, which has other nonces. */
export function reconnectorFor(challenger: Outbound): Connector {
  return {
    async connect(destination, context) {
      if (!challenger.httpUpstream) throw new TypeError('only an HTTP upstream can challenge');
      const { channel } = await challenger.httpUpstream.again.connect(destination, context);
      return { ...challenger, channel };
    },
  };
}
