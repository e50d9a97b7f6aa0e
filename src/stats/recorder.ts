import { Blocked } from '../routing/blocked.js';
import { remedyFor } from '../routing/remedy.js';
import type { Client } from '../net/client.js';
import { type Destination, parseHost } from '../net/destination.js';
import { printable } from '../net/text.js';
import type { QueryDetails, RefusedEvent, RequestEvent, Transfer, WouldBlock } from '../server/events.js';
import type { Server } from '../server/server.js';
import { CONNECT_SECONDS, type Counts, emptyCounts } from './counts.js';
import { type DeviceRecord, Devices } from './devices.js';
import { CHALLENGED, latestOfEachKind, MAX_RECENT_IN_ALL } from './recent.js';
import type { Failure, OpenTransfer, RecentRequest, Traffic } from './status.js';
import { increase, largest, totalBytes, trafficOf } from './tables.js';

export const MAX_OPEN = 100;
const MAX_CAUSE_LENGTH = 500;
const SERVICE_OR_REVERSE_NAME = /(?:^|\.)(?:_|(?:in-addr|ip6)\.arpa$)/;

export interface UpstreamResult {
  readonly time: number;
  /** None if it worked. */
  readonly problem: string | undefined;
}

/** What a serving process reports. */
export interface Report {
  readonly counts: Counts;
  readonly recent: readonly RecentRequest[];
  readonly devices: readonly DeviceRecord[];
  readonly upstreams: ReadonlyMap<string, UpstreamResult>;
  readonly open: readonly OpenTransfer[];
  readonly openConnections: number;
}

const REFUSAL_OUTCOMES = {
  challenge: 'denied',
  login: 'denied',
  client: 'denied',
  busy: 'failed',
  invalid: 'invalid',
} as const;

const shortened = (cause: string): string =>
  printable(cause.length > MAX_CAUSE_LENGTH ? `${cause.slice(0, MAX_CAUSE_LENGTH)}…` : cause);

/** A request that the client gave up is no failure: browsers open connections that they never use. */
function failureOf(
  { time, protocol, listener, outcome, cause }: RecentRequest,
  destination: Destination,
  error: unknown,
): Failure | undefined {
  if (outcome === 'ok' || outcome === 'aborted') return undefined;
  const block = error instanceof Blocked ? error : undefined;
  return {
    time,
    protocol,
    listener,
    destination: destination.toString(),
    outcome,
    cause,
    rule: block?.rule ?? null,
    address: block?.address?.text ?? null,
    remedy: block ? remedyFor(destination, block) : null,
  };
}

function describeReported({ rule, destination: { host } }: WouldBlock, asked: Destination): string {
  return `would be blocked by ${rule}${host === asked.host ? '' : `, as its TLS hello names ${host}`}`;
}

/** Whether a query belongs in the top lists. Devices ask for much that is no site, and for names that do not exist. */
function isForSite({ destination: { host }, outcome }: RequestEvent, { rcode }: QueryDetails): boolean {
  const exists = outcome === 'blocked' || rcode === 'NOERROR';
  return exists && !SERVICE_OR_REVERSE_NAME.test(host) && parseHost(host) === host;
}

/** A client or a server picks these numbers, and each would be a series in the metrics. */
const labelFor = (name: string): string => (/^(?:TYPE|RCODE)\d/.test(name) ? 'other' : name);

/** Counts a server's events until `take` collects them. Without `keepsNames` it keeps no destination or client. */
export class Recorder {
  private counts = emptyCounts();
  private recent: RecentRequest[] = [];
  private devices = new Devices();
  private readonly upstreams = new Map<string, UpstreamResult>();
  /** How much of each open transfer has been counted. */
  private readonly counted = new WeakMap<Transfer, Traffic>();

  constructor(
    private readonly server: Pick<Server, 'events' | 'openTransfers' | 'connectionCount'>,
    private readonly keepsNames: boolean,
  ) {
    server.events.on('request', (event) => this.onRequest(event));
    server.events.on('refused', (event) => this.onRefused(event));
    server.events.on('transfer', (transfer) => this.countBytes(transfer));
  }

  noteUpstream(name: string, problem: string | undefined): void {
    // What went wrong may name the destination.
    const cause = this.keepsNames ? problem && shortened(problem) : problem && 'the last attempt failed';
    this.upstreams.set(name, { time: Date.now(), problem: cause });
  }

  take(): Report {
    const transfers = [...this.server.openTransfers()];
    for (const transfer of transfers) this.counted.set(transfer, this.countBytes(transfer));
    const open = largest(this.keepsNames ? transfers : [], MAX_OPEN, totalBytes).map((transfer) => {
      const { protocol, client, listener, destination, bytesUp, bytesDown, durationMs } = transfer;
      const since = Math.round(Date.now() - durationMs);
      return {
        since,
        protocol,
        client: client.address ?? null,
        user: client.user ?? null,
        listener,
        destination: destination.toString(),
        bytesUp,
        bytesDown,
      };
    });
    const { counts, recent } = this;
    const devices = this.devices.all();
    const upstreams = new Map(this.upstreams);
    this.counts = emptyCounts();
    this.recent = [];
    this.devices = new Devices();
    this.upstreams.clear();
    return { counts, recent, devices, upstreams, open, openConnections: this.server.connectionCount };
  }

  private onRequest(event: RequestEvent): void {
    const { protocol, client, outcome, error, connectMs, query, wouldBlock } = event;
    // It is the name in the TLS hello that was blocked, and that an allow has to name.
    const destination = (error instanceof Blocked && error.serverName) || event.destination;
    const { counts } = this;
    increase(counts.requests, `${protocol} ${outcome}`);
    if (wouldBlock) increase(counts.wouldBlock, wouldBlock.profile ?? '');
    if (connectMs !== undefined) {
      const bucket = CONNECT_SECONDS.findIndex((limit) => connectMs <= 1000 * limit);
      counts.connects[bucket] = (counts.connects[bucket] ?? 0) + 1;
      counts.connectSeconds += connectMs / 1000;
    }
    if (query) {
      increase(counts.queries, labelFor(query.type));
      increase(counts.answers, `${query.source} ${labelFor(query.rcode)}`);
    }
    if (!this.keepsNames) return;
    const isRanked = !query || isForSite(event, query);
    this.countNames(userOrAddress(client), isRanked ? destination.host : undefined, outcome);
    const cause = error?.message ?? (wouldBlock && describeReported(wouldBlock, destination));
    const request = this.addRecent(protocol, client, destination.toString(), outcome, cause, event);
    this.devices.note(request, request.time, failureOf(request, destination, error));
  }

  private onRefused({ protocol, client, kind, reason }: RefusedEvent): void {
    increase(this.counts.requests, `${protocol} ${REFUSAL_OUTCOMES[kind]}`);
    if (kind === 'challenge') this.counts.challenges++;
    const outcome = kind === 'challenge' ? CHALLENGED : REFUSAL_OUTCOMES[kind];
    if (this.keepsNames) this.addRecent(protocol, client, null, outcome, reason);
  }

  private countNames(person: string, host: string | undefined, outcome: RequestEvent['outcome']): void {
    const { counts } = this;
    const traffic = trafficOf(counts, person);
    traffic.requests++;
    if (outcome === 'blocked') traffic.blocked++;
    if (host === undefined) return;
    if (outcome === 'ok') increase(counts.used, host);
    if (outcome !== 'blocked') return;
    increase(counts.blocked, host);
    increase(counts.blockedByPerson, `${host} ${person}`);
  }

  private addRecent(
    protocol: string,
    { address, user }: Client,
    destination: string | null,
    outcome: string,
    cause: string | undefined,
    { listener, query, safeSearch }: Pick<RequestEvent, 'listener' | 'query' | 'safeSearch'> = {},
  ): RecentRequest {
    const request = {
      time: Date.now(),
      protocol,
      client: address ?? null,
      user: user ?? null,
      listener,
      destination,
      type: query?.type,
      safeSearch,
      outcome,
      cause: cause ? shortened(cause) : null,
    };
    if (this.recent.push(request) >= 2 * MAX_RECENT_IN_ALL) this.recent = latestOfEachKind(this.recent);
    return request;
  }

  private countBytes(transfer: Transfer): Traffic {
    const { bytesUp, bytesDown, client } = transfer;
    const before = this.counted.get(transfer);
    for (const traffic of this.keepsNames
      ? [this.counts, trafficOf(this.counts, userOrAddress(client))]
      : [this.counts]) {
      traffic.bytesUp += bytesUp - (before?.bytesUp ?? 0);
      traffic.bytesDown += bytesDown - (before?.bytesDown ?? 0);
    }
    return { bytesUp, bytesDown };
  }
}

/** What traffic is counted under. people.ts puts the addresses of one person together later. */
function userOrAddress({ user, address }: Client): string {
  return user ?? address ?? 'unix';
}
