import type { EventEmitter } from 'node:events';
import { Abort } from '../connectors/abort.js';
import type { Connector, Outbound } from '../connectors/connector.js';
import type { VirtualAddresses } from '../dns/virtual-addresses.js';
import type { Channel, ChannelOwner } from '../io/channel.js';
import { relay } from '../io/relay.js';
import type { Meters } from '../limits/meters.js';
import type { ClientCertificate } from '../logins/client-certificates.js';
import { type Address, isLoopback, parsePeerAddress, parseSystemAddress } from '../net/address.js';
import type { Client } from '../net/client.js';
import { ignore } from '../net/ignore.js';
import type { Listener } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { ProxyError, toProxyError } from '../net/proxy-error.js';
import type { Adapt } from '../routing/router.js';
import type { Activity } from './activity.js';
import type { ConnectionTable } from './connection-table.js';
import type { ServerEvents } from './events.js';
import { hasLingeredEnough } from './linger.js';
import type { Request } from './request.js';
import type { HelloCheck, ServerSettings, Slots } from './settings.js';
import { inspectorFor } from './tunnel-inspector.js';

/** What a connection needs of its server. */
export interface ConnectionOwner {
  readonly settings: ServerSettings;
  readonly events: EventEmitter<ServerEvents>;
  readonly own: ListenerTable;
  readonly draining: boolean;
  /** From the start of `--drain-delay` on. Every client is served, and told to take its next request elsewhere. */
  readonly isLameDuck: boolean;
  readonly fastPath: boolean;
  readonly hasSeveralListeners: boolean;
  readonly connections: ConnectionTable<Connection>;
  readonly slots: Slots;
  /** For a command behind `run`, which gets no real address. */
  readonly virtualAddresses?: VirtualAddresses | undefined;
  /** If set, it is called in place of ending a connection that its client resets, and ends it once the origin has all. */
  readonly onClientReset?: ((connection: Connection) => void) | undefined;
  connectionEnded(connection: Connection): void;
  warnOfLimit(): void;
  endOnFault(connection: Connection, error: unknown): void;
  noteError(error: Error): void;
}

/**
 * `new` lasts until the first byte of a protocol. `idle` is between two HTTP requests. A `session` carries
 * HTTP/2 streams, each a connection of its own. In `closing` the last answer is on its way.
 */
export type Phase =
  'new' | 'handshake' | 'idle' | 'dialling' | 'exchange' | 'tunnel' | 'session' | 'closing' | 'ended';

/** Ten unanswered keep-alive probes end a connection, so a silent one outlasts nine minutes offline. */
export const PROBE_EVERY_MS = 60_000;
const CLIENT_LEFT = new ProxyError('failed', 'the client left', { side: 'client' });
const SHUTTING_DOWN = new ProxyError('failed', 'the proxy is shutting down', { side: 'unknown' });
const WITH_OWN_TIMER = new Set<Phase>(['new', 'handshake', 'dialling', 'session']);
const NO_ORIGINS: readonly Channel[] = [];
const DISCARD = { data: ignore, end: ignore };

const progressOf = ({ reader, bytesWritten, flushes }: Channel): number =>
  reader.bytes + bytesWritten + flushes;

function through(connector: Connector, adapt: Adapt | undefined): Adapt {
  return (_routed, route) => adapt?.(connector, route) ?? connector;
}

/** The one owner of a client's channel and of all that is opened for it. */
export class Connection implements ChannelOwner {
  /** The client before any password. With a `certificate`, it has that one's user. */
  peer: Client;
  peerAddress: Address | undefined;
  certificate: ClientCertificate | undefined;
  /** The user name that came with its latest password. */
  loginName: string | undefined;
  secure = false;
  overLimit = false;
  tableIndex = -1;
  phase: Phase = 'new';
  request: Request | undefined;
  activity: Activity | undefined;
  /** Set once a limit holds for its person. */
  meters: Meters | undefined;
  /** What to send if the handshake takes too long. */
  timeoutReply: Buffer | undefined;
  origins: readonly Channel[] = NO_ORIGINS;
  private helloCheck: HelloCheck | undefined;
  private dialAbort: Abort | undefined;
  private handshakeDeadline: number | undefined;
  private progress = 0;
  private silentMs = 0;
  private lingeredMs = 0;

  constructor(
    readonly server: ConnectionOwner,
    /** Replaced by the channel inside TLS, if the client starts that. */
    public client: Channel,
    readonly listener: Listener,
  ) {
    const overUnixSocket = 'path' in listener.endpoint;
    const address = overUnixSocket ? undefined : parsePeerAddress(client.remoteAddress ?? '');
    this.peerAddress = address;
    client.readsPastReset = server.onClientReset !== undefined;
    this.peer = {
      address: address?.text,
      local: listener.hasLocalClients && (address ? isLoopback(address) : overUnixSocket),
      user: undefined,
    };
  }

  get settings(): ServerSettings {
    return this.server.settings;
  }

  get ended(): boolean {
    return this.phase === 'ended';
  }

  get isTransferring(): boolean {
    return this.phase === 'exchange' || this.phase === 'tunnel';
  }

  /** Whether an answer may invite another request. */
  get mayKeepAlive(): boolean {
    return !this.server.draining && !this.server.isLameDuck;
  }

  /** The address and port that the client reached. None on a Unix socket. */
  get reached(): { host: string; port: number } | undefined {
    const local = this.client.localEndpoint;
    const address = local && parseSystemAddress(local.address);
    return address && { host: address.text, port: local.port };
  }

  enter(phase: Phase): void {
    if (this.ended) return;
    this.phase = phase;
    this.silentMs = 0;
    // The head of a request is read freely, so that a person at their limit can be told so.
    if (this.meters) this.client.reader.meter = this.isTransferring ? this.meters.up : undefined;
  }

  useMeters(meters: Meters): Meters {
    for (const { reader } of this.origins) reader.meter = meters.down;
    if (this.isTransferring) this.client.reader.meter = meters.up;
    return (this.meters = meters);
  }

  startHandshakeTimer(limit: number = this.settings.handshakeTimeout): void {
    this.handshakeDeadline ??= performance.now() + limit;
  }

  stopHandshakeTimer(): void {
    this.handshakeDeadline = undefined;
  }

  /** Connects to the request's destination, if the verdict allows it. A failure is reported, and thrown as a `ProxyError`. */
  async dial(request: Request, adapt?: Adapt): Promise<Outbound> {
    const { asker, destination, use, plainHttp, upstream } = request;
    const abort = this.beginDial(request);
    try {
      abort.throwIfAborted();
      const { own, fastPath } = this.server;
      const context = {
        abort,
        client: asker.client,
        deadline: undefined,
        checkAddress: undefined,
        plainHttp,
        own,
        fastPath,
      };
      const how = upstream ? through(upstream.connector, adapt) : adapt;
      const outbound = await this.settings.router.connect({ asker, destination, use }, context, how);
      const { channel } = outbound;
      if (abort.reason) channel.destroy();
      abort.throwIfAborted();
      this.origins = this.origins.length === 0 ? [channel] : [...this.origins, channel];
      channel.reader.meter = this.meters?.down;
      channel.start(this);
      request.reached(outbound);
      request.connectMs = request.durationMs;
      request.countOn(channel, false);
      return outbound;
    } catch (cause) {
      throw this.failDial(request, cause);
    } finally {
      this.dialAbort = undefined;
    }
  }

  /** Also for a way out that is no channel. The abort comes when the client leaves, at a new block, or at shutdown. */
  beginDial(request: Request): Abort {
    this.stopHandshakeTimer();
    this.enter('dialling');
    this.request = request;
    const abort = (this.dialAbort = new Abort());
    if (this.ended) abort.abort(CLIENT_LEFT);
    return abort;
  }

  /** Reports the failure, and gives it as a `ProxyError`. */
  failDial(request: Request, cause: unknown): ProxyError {
    const error = toProxyError(cause);
    if (error.kind === 'overloaded') this.server.noteError(error);
    request.fail(error, this.ended ? 'aborted' : undefined);
    return error;
  }

  /** A dial that is under way fails with this error. */
  abortDial(error: ProxyError): void {
    this.dialAbort?.abort(error);
  }

  /** Takes over an idle origin that another connection has released. */
  adoptOrigin(channel: Channel): void {
    if (this.ended) return channel.destroy();
    this.origins = [...this.origins, channel];
    channel.reader.meter = this.meters?.down;
    channel.owner = this;
  }

  releaseOrigin(channel: Channel): void {
    this.origins = this.origins.filter((other) => other !== channel);
    channel.reader.meter = channel.owner = undefined;
  }

  tunnel(client: Channel, origin: Channel): void {
    this.enter('tunnel');
    const { request } = this;
    // An upgraded plain request is in the log already, and goes on in the protocol that it named.
    if (request && !request.plainHttp) this.helloCheck = this.settings.checkHello?.(request, this);
    if (!this.helloCheck) request?.succeed();
    relay(client, origin, request && inspectorFor(this, request, origin, this.helloCheck));
  }

  /** Ends in good order: what was written still reaches the client. */
  close(): void {
    const { client } = this;
    this.stopHandshakeTimer();
    this.enter('closing');
    this.meters?.release();
    for (const origin of this.origins) origin.destroy();
    if (client.closed) return this.destroy();
    client.reader.attach(DISCARD);
    client.end();
  }

  /** Closes a connection that is between requests, or has not begun one. A lame duck waits for the first request. */
  closeIfIdle(): void {
    this.activity?.drain?.();
    if (this.phase !== 'idle' && (this.phase !== 'new' || this.server.isLameDuck)) return;
    if (this.client.flushed) this.destroy();
    else this.close();
  }

  /** Ends it if it is still in its handshake or its dial. */
  stopIfStarting(): void {
    if (this.phase === 'handshake') this.destroy();
    else this.abortDial(SHUTTING_DOWN);
  }

  /** The one path that ends everything. What was under way is reset, so that it cannot look complete. */
  destroy(): void {
    if (this.ended) return;
    const cutShort = this.isTransferring || this.phase === 'session' || !this.client.flushed;
    this.phase = 'ended';
    this.dialAbort?.abort(CLIENT_LEFT);
    for (const channel of [this.client, ...this.origins]) {
      if (cutShort) channel.reset();
      else channel.destroy();
    }
    this.activity?.end?.();
    this.meters?.release();
    // An origin that has closed may still hold bytes, and its exchange waits for them.
    this.meters?.wake();
    // A tunnel that ends before its hello was open all the same.
    if (this.helloCheck) this.request?.succeed();
    this.request?.fail(CLIENT_LEFT, 'aborted');
    this.request?.end();
    this.server.connectionEnded(this);
  }

  channelClosed(channel: Channel, error: Error | undefined): void {
    if (this.ended) return;
    if (error && channel.readsPastReset) return this.server.onClientReset?.(this);
    if (this.phase === 'tunnel') {
      // After a clean close, the other side may still have bytes to deliver.
      if (error || (this.client.closed && this.origins.every((origin) => origin.closed))) this.destroy();
    } else if (channel !== this.client) this.origins = this.origins.filter((other) => other !== channel);
    // An answer may be complete, and the client gone, while the end of its upload still waits for the origin.
    else if (error || this.phase !== 'exchange') this.destroy();
  }

  /** One of the server's sweeps. They stand in for timers, which would have to be touched on every read. */
  tick(elapsedMs: number, now: number): void {
    if (this.handshakeDeadline !== undefined && now >= this.handshakeDeadline)
      return this.onHandshakeTimeout();
    let progress = progressOf(this.client);
    for (const origin of this.origins) progress += progressOf(origin);
    if (this.activity?.requests)
      for (const each of this.activity.requests()) progress += each.bytesUp + each.bytesDown;
    this.silentMs = progress === this.progress && !this.meters?.isHoldingBack ? this.silentMs + elapsedMs : 0;
    this.progress = progress;

    const probeIsDue = this.silentMs >= PROBE_EVERY_MS && this.silentMs % PROBE_EVERY_MS < elapsedMs;
    this.client.checkPeer(probeIsDue);
    for (const origin of this.origins) origin.checkPeer(probeIsDue);
    this.activity?.tick?.(this.silentMs);
    this.helloCheck?.tick(now);

    const { idleTimeout } = this.settings;
    if (idleTimeout > 0 && this.silentMs >= idleTimeout && !WITH_OWN_TIMER.has(this.phase)) this.destroy();
    else if (this.phase === 'closing') this.linger(elapsedMs);
  }

  private linger(elapsedMs: number): void {
    if (!this.client.flushed) return;
    this.lingeredMs += elapsedMs;
    if (hasLingeredEnough(this.client, this.silentMs, this.lingeredMs, this.server.draining)) this.destroy();
  }

  private onHandshakeTimeout(): void {
    if (!this.timeoutReply) return this.destroy();
    this.client.write(this.timeoutReply);
    this.close();
    this.lingeredMs = Infinity;
  }
}
