/**
 * The JSON of the admin API, which the page reads. docs/logs.md sends script writers here, so a released field keeps
 * its name and meaning. Times are milliseconds since 1970.
 */
import type { Edits } from '../config/edits.js';
import type { ExplainedRule, Remedy } from '../routing/explanation.js';
import type { NamedDevice, PersonStatus } from './people-report.js';

interface MaybeNamed {
  /** The name of the device that has the address, if one has. */
  readonly device?: string;
}

/** The port that the client came in on, if there are several or a profile names one. It is `null` for a Unix socket. */
type Listener = number | null | undefined;

export interface RecentRequest extends MaybeNamed {
  readonly time: number;
  readonly protocol: string;
  readonly client: string | null;
  readonly user: string | null;
  readonly listener?: Listener;
  /** `host:port`, or the name in a query. None if the client was turned away before that. */
  readonly destination: string | null;
  /** The type of record that a query asked for. */
  readonly type?: string | undefined;
  /** The restricted host that it was sent to. */
  readonly safeSearch?: string | undefined;
  /** As in the log, or `challenged` for a 407 that nothing has followed yet. */
  readonly outcome: string;
  /** The rule that blocked it or would have, or why it failed. */
  readonly cause: string | null;
}

/** Bytes to and from destinations. */
export interface Traffic {
  bytesUp: number;
  bytesDown: number;
}

export interface OpenTransfer extends Traffic, MaybeNamed {
  readonly since: number;
  readonly protocol: string;
  readonly client: string | null;
  readonly user: string | null;
  readonly listener?: Listener;
  readonly destination: string;
}

export interface Tally extends Traffic {
  allowed: number;
  blocked: number;
  /** Every outcome but `ok` and `blocked`. A browser's first 407 does not count. */
  failed: number;
  /** How many of those three were DNS queries. It is left out if none was. */
  queries?: number;
}

export interface TimedTally extends Tally {
  /** When its minute or hour begins. */
  readonly time: number;
}

export interface PersonTraffic extends Traffic {
  requests: number;
  blocked: number;
}

export interface HostCount {
  readonly host: string;
  readonly requests: number;
}

export interface PersonSummary extends PersonTraffic, MaybeNamed {
  /** As in `PersonStatus`. */
  readonly person: string;
  readonly mostBlocked: readonly HostCount[];
}

export interface TopLists {
  readonly mostUsed: readonly HostCount[];
  readonly mostBlocked: readonly HostCount[];
  /** Those with the most bytes first. */
  readonly people: readonly PersonSummary[];
}

/** `/api/history`. Its own top lists cover all of its days. */
export interface HistoryReport extends TopLists {
  /** When the first day begins. */
  readonly since: number;
  readonly now: number;
  /** The hours that had traffic, oldest first. */
  readonly hours: readonly TimedTally[];
  /** Every day, oldest first. A date reads `2026-01-31`. */
  readonly days: readonly (Tally & TopLists & { readonly date: string })[];
}

/** A client's address, together with the login that it gave. */
export interface Device extends MaybeNamed {
  readonly client: string | null;
  readonly user: string | null;
  readonly lastSeen: number;
  /** Each `listener` of its requests. */
  readonly listeners?: readonly (number | null)[] | undefined;
}

/**
 * `/api/failures` has one for each destination that was blocked or failed, over all addresses of a named device.
 * With `&outcome`, each also has `now`: an `Answer` of admin/outcome/outcome.ts, or `null` if it has no remedy.
 */
export interface Failure {
  readonly time: number;
  readonly protocol: string;
  readonly listener?: Listener;
  /** `host:port`, or the name in a query. */
  readonly destination: string;
  readonly outcome: string;
  readonly cause: string | null;
  readonly rule: ExplainedRule | null;
  /** What the name resolved to, if the rule matched that. */
  readonly address: string | null;
  /** None if no rule from the page can lift the block. */
  readonly remedy: Remedy | null;
}

export interface ListStatus {
  readonly source: string;
  readonly kind: string;
  readonly entries: number;
  readonly skipped: number;
  readonly loadedAt: number;
  /** Why an older copy is in use. */
  readonly problem: string | null;
}

export interface MemberStatus {
  /** An upstream's name, or a proxy's URL without its login. */
  readonly name: string;
  readonly state: 'up' | 'down' | 'untried';
  /** Its recent time to open a tunnel. */
  readonly ms: number | null;
  readonly problem: string | null;
}

export interface PoolStatus {
  /** Of a large pool, only the first ones. */
  readonly members: readonly MemberStatus[];
  readonly memberCounts: Readonly<Record<MemberStatus['state'], number>>;
}

export interface UpstreamStatus extends Partial<PoolStatus> {
  readonly name: string;
  readonly description: string;
  readonly state: 'up' | 'down' | 'untried';
  readonly problem: string | null;
}

export interface UpstreamSetup extends Omit<UpstreamStatus, 'state' | 'problem'> {
  /** The latest that a pool with health checks knows of it, as one of its members. */
  readonly checked?: { readonly time: number; readonly problem: string | undefined } | undefined;
}

export interface NameServerAddress {
  readonly host: string;
  readonly port: number;
  /** Where other hosts find it. None if they are not admitted. */
  readonly networkAddress: string | null;
}

/** What follows from the settings. */
export interface Setup {
  readonly version: string;
  readonly startedAt: number;
  readonly state: 'starting' | 'running' | 'stopping';
  /** The proxy's main address. None under `run`. */
  readonly listen: { readonly host: string; readonly port: number } | { readonly path: string } | null;
  /** The port of each address that clients come in on, or `null` for a Unix socket. */
  readonly listeners: readonly (number | null)[];
  readonly nameServers: readonly NameServerAddress[];
  /** Who may use the proxy, in words. */
  readonly access: string;
  readonly needsLogin: boolean;
  readonly hasLoginService: boolean;
  /** Whether they are on. */
  readonly invitations: boolean;
  readonly tls: 'off' | 'offered' | 'required';
  /** A name in the certificate that other devices can connect to. */
  readonly certificateName: string | null;
  readonly certificateExpiresAt: number | null;
  /** False with `--no-log`: no destination or client is kept, so the lists of them are empty. */
  readonly keepsHistory: boolean;
  /** How long history is stored; 0 if it ends with the process. */
  readonly historyMs: number;
  /** The zone of hours and quotas, and how far it is ahead of UTC now. None if the settings name none and need none. */
  readonly timezone: { readonly name: string; readonly offsetMs: number } | null;
  /** True with `--admin-edit`. */
  readonly editable: boolean;
  readonly edits: Edits;
  /** The names of all profiles. */
  readonly profiles: readonly string[];
  /** Those seen today, or named by a profile or a device. */
  readonly people: readonly PersonStatus[];
  readonly namedDevices: readonly NamedDevice[];
  /** Where other hosts find this machine. None if they are not admitted. */
  readonly networkAddress: string | null;
  /** Blocks are logged and not enforced. */
  readonly reportOnly?: boolean;
  /** The state of the store. None without `--shared-limits`; with it, `people` counts over all machines. */
  readonly sharedLimits?: 'up' | 'down' | undefined;
  /** The number of serving processes. */
  readonly workers: number;
  readonly lists: readonly ListStatus[];
  readonly upstreams: readonly UpstreamSetup[];
}

/** Something that stays wrong until it is mended, such as a failed reload or a damaged file. */
export interface Problem {
  readonly kind: string;
  readonly message: string;
}

/** `/api/status`, and each event of `/api/events`. */
export interface Status extends Setup {
  readonly problems: readonly Problem[];
  /** The proxy's time. */
  readonly now: number;
  readonly upstreams: readonly UpstreamStatus[];
  /** Since the start, as are `mostUsed`, `mostBlocked` and `users`. */
  readonly totals: Tally;
  /** Of clients, idle ones too. */
  readonly openConnections: number;
  /** The last hour, oldest first. */
  readonly minutes: readonly TimedTally[];
  readonly lastHour: TopLists;
  /** The most recently seen first. */
  readonly devices: readonly Device[];
  /** Newest first. */
  readonly recent: readonly RecentRequest[];
  /** The largest first. */
  readonly open: readonly OpenTransfer[];
  readonly mostUsed: readonly HostCount[];
  readonly mostBlocked: readonly HostCount[];
  /** Each `user` is a `person`, as in `PersonStatus`. */
  readonly users: readonly (Traffic & MaybeNamed & { readonly user: string; readonly requests: number })[];
}
