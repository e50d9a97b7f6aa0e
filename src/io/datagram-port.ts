/**
 * A UDP port that answers from the address that was asked. Node cannot tell that address on a wildcard socket, so each
 * address of the machine gets a socket of its own. The wildcard serves the rest, such as a brand-new one, from the
 * address that the system picks.
 */
import type { RemoteInfo } from 'node:dgram';
import { isLoopback, parsePeerAddress } from '../net/address.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { DatagramSocket, isWildcard, type OnDatagram } from './datagram-socket.js';
import type { ListenTarget } from './listen.js';
import { machineAddresses } from './machine-addresses.js';
import { connectedTo } from './socket-table.js';

const SCAN_MS = 1000;
const MAX_ADDRESSES = 256;
const MAX_LEARNT = 32;

export class DatagramPort {
  /** Known before the first datagram comes. */
  endpoint = { host: '', port: 0 };
  private main: DatagramSocket | undefined;
  private ipv6Only = false;
  /** An address that cannot be had keeps its entry, so that it is not tried again and again. */
  private readonly byHost = new Map<string, DatagramSocket | undefined>();
  /** Addresses in 127/8 that clients have asked, which no list has. Each settles once its socket is open. */
  private readonly learnt = new Map<string, Promise<void>>();
  private learnsAgainAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private isOpen = true;

  constructor(
    private readonly onDatagram: OnDatagram,
    private readonly warn: (message: string) => void,
  ) {}

  /** A wildcard shares its port with any program that offers to, so ask `checkIsFree` first. */
  async open(target: ListenTarget): Promise<void> {
    if ('path' in target) throw new TypeError('datagrams need an address');
    this.main = await ('fd' in target
      ? DatagramSocket.inherit(target.fd, target.bound?.family ?? 4, this.onMain)
      : DatagramSocket.bind(target, isWildcard(target.host), this.onMain));
    this.endpoint = this.main.endpoint;
    this.ipv6Only = 'ipv6Only' in target && target.ipv6Only === true;
    if (isWildcard(this.endpoint.host)) await this.followAddresses();
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.timer);
    for (const socket of [this.main, ...this.byHost.values()]) socket?.close();
  }

  private readonly onMain: OnDatagram = (message, from, reached) => {
    const host = reached.host === undefined ? this.learnAskedAddress(from) : undefined;
    if (host === undefined) return this.onDatagram(message, from, reached);
    void this.learnt.get(host)?.then(() => {
      const socket = this.byHost.get(host);
      // On `[::]`, the client's address has the mapped form, which an IPv4 socket does not take.
      const address = socket ? from.address.replace('::ffff:', '') : from.address;
      this.onDatagram(message, { ...from, address }, socket ?? reached);
    });
  };

  /** A client on this machine has mostly connected its socket, and Linux shows to which address. */
  private learnAskedAddress({ address, port }: RemoteInfo): string | undefined {
    const client = parsePeerAddress(address);
    if (!client || !isLoopback(client) || performance.now() < this.learnsAgainAt) return undefined;
    const asked = connectedTo(port, this.endpoint.port);
    const host = asked && isLoopback(asked) ? asked.text : undefined;
    if (host && !this.byHost.has(host) && !this.learnt.has(host) && this.learnt.size < MAX_LEARNT)
      this.learnt.set(host, this.serve(host));
    const cannotBeHad = host && this.byHost.has(host) && !this.byHost.get(host);
    if (host && this.learnt.has(host) && !cannotBeHad) return host;
    // The table is slow to read, and a client that it does not show may ask often.
    this.learnsAgainAt = performance.now() + SCAN_MS;
    return undefined;
  }

  private covers(host: string): boolean {
    return host.includes(':') ? this.endpoint.host === '::' : !this.ipv6Only;
  }

  private async followAddresses(): Promise<void> {
    try {
      await this.serveOnly(machineAddresses().filter((host) => this.covers(host)));
    } catch (error) {
      this.warnOfSource(`this machine's addresses cannot be listed (${describeError(error)})`);
    }
    if (this.isOpen) this.timer = setTimeout(() => void this.followAddresses(), SCAN_MS).unref();
  }

  private async serveOnly(hosts: readonly string[]): Promise<void> {
    if (hosts.length > MAX_ADDRESSES) this.warnOfSource(`this machine has over ${MAX_ADDRESSES} addresses`);
    const wanted = new Set(hosts.slice(0, MAX_ADDRESSES));
    for (const [host, socket] of this.byHost) {
      if (wanted.has(host) || this.learnt.has(host)) continue;
      socket?.close();
      this.byHost.delete(host);
    }
    for (const host of wanted) if (this.isOpen && !this.byHost.has(host)) await this.serve(host);
  }

  private async serve(host: string): Promise<void> {
    const { port } = this.endpoint;
    try {
      const socket = await DatagramSocket.bind({ host, port }, true, this.onDatagram);
      if (this.isOpen) this.byHost.set(host, socket);
      else socket.close();
    } catch (error) {
      const code = errorCode(error);
      // The address is not ready yet, or is gone already.
      if (code === 'EADDRNOTAVAIL') return;
      if (code === 'EACCES' || code === 'EADDRINUSE') this.byHost.set(host, undefined);
      this.warnOfSource(`UDP port ${port} cannot be opened on each address (${describeError(error)})`);
    }
  }

  private warnOfSource(cause: string): void {
    this.warn(`${cause}, so an answer may leave from another address than the one that was asked`);
  }
}
