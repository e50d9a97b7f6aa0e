import { EventEmitter } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { createServer, type Server as NetServer } from 'node:net';
import { devNull } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { VirtualAddresses } from '../dns/virtual-addresses.js';
import type { Channel } from '../io/channel.js';
import type { DatagramPort } from '../io/datagram-port.js';
import type { OnDatagram } from '../io/datagram-socket.js';
import { fastPathWorks } from '../io/fast-path.js';
import { acceptChannels, LISTENER_OPTIONS } from '../io/open-channel.js';
import { ignore } from '../net/ignore.js';
import type { Listener } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { describeError, errorCode, isOutOfDescriptors } from '../net/proxy-error.js';
import { settledWithin } from '../net/settled-within.js';
import { suppressRepeats } from '../net/suppress-repeats.js';
import { Connection, type ConnectionOwner } from './connection.js';
import { ConnectionTable } from './connection-table.js';
import type { ServerEvents, Transfer } from './events.js';
import { listen, type WantedListener, watchSocketFile } from '../io/listen.js';
import { serve } from './serve.js';
import type { ServerSettings, Slots } from './settings.js';

/** Clients beyond the limit that are told so in their own protocol at one time. Further ones are just closed. */
export const MAX_TURNED_AWAY = 16;
const TURN_AWAY_WITHIN_MS = 1000;
/** At shutdown only transfers get the whole grace. A handshake, look-up or dial that hangs must not hold up the exit. */
const START_GRACE_MS = 1000;
const SWEEP_MS = { least: 20, most: 500 };
const AT_THE_LIMIT =
  'at the limit of connections (--max-connections, or else the descriptor limit); new clients are turned away';
const OUT_OF_DESCRIPTORS =
  'out of file descriptors (too many open files); new connections fail until others close';

/** Serves one connection that a listener has accepted. */
export type Handler = (connection: Connection) => Promise<void>;

/** Gives what serves the datagrams of one listener. */
export type DatagramHandler = (server: Server, listener: () => Listener) => OnDatagram;

/** Accepts clients and owns their connections. */
export class Server implements ConnectionOwner {
  readonly events = new EventEmitter<ServerEvents>();
  draining = false;
  /** For `--drain-delay`, the first stage of a stop: it still serves everyone, but keeps no connection alive. */
  isLameDuck = false;
  fastPath = false;
  virtualAddresses: VirtualAddresses | undefined;
  onClientReset: ConnectionOwner['onClientReset'];
  private readonly sockets: { socket: NetServer; ownsSocketFile: (() => boolean) | undefined }[] = [];
  private readonly otherSockets: NetServer[] = [];
  private readonly datagramPorts: DatagramPort[] = [];
  private readonly lateReplies = new Set<Promise<void>>();
  readonly connections = new ConnectionTable<Connection>();
  private readonly warn = suppressRepeats((message) => this.events.emit('warning', message));
  private turnedAway = 0;
  private sweepTimer: NodeJS.Timeout | undefined;
  private closed: Promise<void> | undefined;
  private onEmpty: (() => void) | undefined;

  constructor(
    public settings: ServerSettings,
    readonly own: ListenerTable,
    readonly slots: Slots,
    private readonly chooseFastPath: () => Promise<boolean> = fastPathWorks,
  ) {}

  get connectionCount(): number {
    return this.connections.size;
  }

  get hasSeveralListeners(): boolean {
    return this.sockets.length + this.datagramPorts.length > 1;
  }

  /** Opens a listener, and enters it in the table. The default handler speaks HTTP and SOCKS. */
  async listen(wanted: WantedListener, handler: Handler = serve): Promise<Listener> {
    const { endpoint: target } = wanted;
    if (wanted.transport !== 'tcp') throw new TypeError('a server takes connections, and no datagrams');
    this.fastPath = await this.chooseFastPath();
    const socket = createServer(LISTENER_OPTIONS);
    const listener = { ...wanted, endpoint: await listen(socket, target) };
    this.own.add(listener);
    acceptChannels(socket, this.fastPath, (client) => this.accept(client, listener, handler));
    socket.on('error', (error) => this.noteError(error));
    this.sockets.push({
      socket,
      ownsSocketFile: 'path' in target ? watchSocketFile(target.path) : undefined,
    });
    return listener;
  }

  /** Takes the clients of a socket in another network namespace as those of `listener`. */
  async listenAlso(received: NetServer, listener: Listener, handler: Handler): Promise<void> {
    const socket = createServer(LISTENER_OPTIONS);
    await listen(socket, { host: '', port: 0, received });
    acceptChannels(socket, this.fastPath, (client) => this.accept(client, listener, handler));
    socket.on('error', (error) => this.noteError(error));
    this.otherSockets.push(socket);
  }

  /** Like `listen`, for a listener whose transport is UDP. */
  async listenForDatagrams(wanted: WantedListener, handler: DatagramHandler): Promise<Listener> {
    const { DatagramPort } = await import('../io/datagram-port.js');
    // Datagrams come while the further sockets of a wildcard still open, so the listener is made at the first need.
    let listener: Listener | undefined;
    const port = new DatagramPort(
      handler(this, () => listenerOf()),
      this.warn,
    );
    const listenerOf = (): Listener => (listener ??= { ...wanted, endpoint: port.endpoint });
    this.datagramPorts.push(port);
    await port.open(wanted.endpoint);
    this.own.add(listenerOf());
    return listenerOf();
  }

  /** At shutdown, the UDP ports stay open for a moment until this reply has been sent. It must not reject. */
  expectReply(sent: Promise<void>): void {
    this.lateReplies.add(sent);
    void sent.then(() => this.lateReplies.delete(sent));
  }

  /** Stops accepting, closes idle connections, and gives the others `graceMs` to finish. */
  close(graceMs: number): Promise<void> {
    return (this.closed ??= Promise.all([this.drain(graceMs), this.closeDatagramPorts(graceMs)]).then(
      ignore,
    ));
  }

  /** Ends all connections now, in a way that no transfer looks complete. */
  cutOff(): void {
    for (const connection of this.connections) connection.destroy();
  }

  *openTransfers(): Iterable<Transfer> {
    for (const { request, activity } of this.connections) {
      if (request?.isOpen) yield request;
      for (const other of activity?.requests?.() ?? []) if (other.isOpen) yield other;
    }
  }

  connectionEnded(connection: Connection): void {
    this.connections.delete(connection);
    if (connection.overLimit) this.turnedAway--;
    else this.slots.release();
    if (this.connections.size === 0) this.onEmpty?.();
  }

  noteError(error: Error): void {
    const code = errorCode(error) ?? errorCode(error.cause);
    this.warn(isOutOfDescriptors(code) ? OUT_OF_DESCRIPTORS : describeError(error));
  }

  warnOfLimit(): void {
    this.warn(AT_THE_LIMIT);
  }

  endOnFault(connection: Connection, error: unknown): void {
    this.warn(`a connection ended on an unexpected ${error instanceof Error ? error.name : 'error'}`);
    connection.destroy();
  }

  private drain(graceMs: number): Promise<void> {
    return new Promise((resolve) => {
      this.draining = true;
      for (const { socket, ownsSocketFile } of this.sockets) {
        // Closing removes whatever is at the socket's path, which may be someone else's by now.
        if (ownsSocketFile?.() === false) socket.unref();
        else socket.close();
      }
      for (const socket of this.otherSockets) socket.close();
      const timer = setTimeout(() => this.cutOff(), graceMs);
      // A lame duck has taken its last clients on purpose, so they get the whole grace.
      const startTimer = this.isLameDuck
        ? undefined
        : setInterval(() => [...this.connections].forEach((each) => each.stopIfStarting()), START_GRACE_MS);
      this.onEmpty = () => {
        clearTimeout(timer);
        clearInterval(startTimer);
        clearTimeout(this.sweepTimer);
        resolve();
      };
      for (const connection of this.connections) connection.closeIfIdle();
      if (this.connections.size === 0) this.onEmpty();
    });
  }

  private async closeDatagramPorts(graceMs: number): Promise<void> {
    if (this.datagramPorts.length === 0) return;
    await settledWithin(Math.min(graceMs, START_GRACE_MS), [...this.lateReplies]);
    // The replies of this turn leave at its end.
    await nextTurn();
    for (const port of this.datagramPorts) port.close();
  }

  private accept(client: Channel, listener: Listener, handler: Handler): void {
    const slot = this.slots.take();
    if (typeof slot === 'boolean') return this.start(client, listener, handler, slot);
    void slot.then((granted) => this.start(client, listener, handler, granted));
  }

  private start(client: Channel, listener: Listener, handler: Handler, hasSlot: boolean): void {
    if (!hasSlot) this.warnOfLimit();
    if (!hasSlot && ++this.turnedAway > MAX_TURNED_AWAY) {
      this.turnedAway--;
      return client.destroy();
    }
    const connection = new Connection(this, client, listener);
    connection.overLimit = !hasSlot;
    this.connections.add(connection);
    if (this.draining && !this.isLameDuck) return connection.destroy();
    connection.startHandshakeTimer(hasSlot ? undefined : TURN_AWAY_WITHIN_MS);
    if (!this.sweepTimer) this.scheduleSweep();
    handler(connection).catch((error: unknown) => this.endOnFault(connection, error));
  }

  private scheduleSweep(): void {
    const startedAt = performance.now();
    const { idleTimeout, handshakeTimeout } = this.settings;
    const shortest = Math.min(idleTimeout || Infinity, handshakeTimeout);
    const interval = Math.max(SWEEP_MS.least, Math.min(SWEEP_MS.most, shortest / 10));
    this.sweepTimer = setTimeout(() => {
      // A stalled process has not seen what arrived meanwhile, so its stall is not the peers' silence.
      const now = performance.now();
      // Whole, since the first fraction in a connection's field makes V8 compile all code that touches one again.
      const elapsedMs = Math.round(Math.min(now - startedAt, 2 * interval));
      for (const connection of this.connections) connection.tick(elapsedMs, now);
      this.checkDescriptors();
      this.sweepTimer = undefined;
      if (this.connections.size > 0) this.scheduleSweep();
    }, interval).unref();
  }

  /** libuv drops clients in silence when it cannot accept them. */
  private checkDescriptors(): void {
    try {
      closeSync(openSync(devNull, 'r'));
    } catch (error) {
      if (isOutOfDescriptors(errorCode(error))) this.warn(OUT_OF_DESCRIPTORS);
    }
  }
}
