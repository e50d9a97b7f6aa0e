import type { AcmeStatus } from '../certificates/acme/status.js';
import type { Certificate } from '../certificates/certificate.js';
import type { Settings } from '../config/layers.js';
import type { PageState } from '../config/state-layer.js';
import type { Usage } from '../io/resources.js';
import type { Ledger } from '../limits/ledger.js';
import type { HostLists } from '../lists/host-lists.js';
import type { ListRefresher } from '../lists/list-refresher.js';
import type { LoadedList } from '../lists/list-source.js';
import type { LoadedProxyList } from '../lists/proxy-list.js';
import type { Log } from '../log/log.js';
import type { Users } from '../logins/htpasswd.js';
import type { NewInvitation, Previous } from '../logins/invitation-store.js';
import type { Invited } from '../logins/invitations.js';
import type { LoginChecker } from '../logins/login-checker.js';
import type { ListenerTable } from '../net/listener-table.js';
import type { LiveUpstreams } from '../routing/live-upstreams.js';
import type { Statistics } from '../stats/statistics.js';
import type { Setup } from '../stats/status.js';
import type { InvitationReport } from './invitation-report.js';

export interface ConfigView extends HostLists {
  readonly settings: Settings;
  readonly lists: readonly LoadedList[];
  readonly proxyLists: readonly LoadedProxyList[];
  readonly users: Users | undefined;
  readonly invited: Invited | undefined;
  readonly certificate: Certificate | undefined;
}

export interface DataPlaneView {
  /** With workers, these carry only the health checks, and hear what the workers' clients met. */
  readonly upstreams: LiveUpstreams;
  isAccepting(): boolean;
  /** Adds what has happened since the last call to the statistics. */
  collectReports(): Promise<void>;
  /** What the workers use, if there are any. */
  workerUsage(): Usage[];
}

/** A change from the page, on its way into the settings. */
export interface StateChange {
  /** Runs in its turn. It gives the same state if there is nothing to do, and throws to refuse the change. */
  readonly next: (state: PageState, settings: Settings) => PageState;
  /** Runs once the new settings are checked and loaded, and before they are in force. */
  readonly save?: (state: PageState) => Promise<void>;
  /** Closes the tunnels that this change blocks. Those that an earlier one let go on stay. */
  readonly close?: boolean | undefined;
  /** Lists that were fetched for this change. */
  readonly lists?: readonly LoadedList[] | undefined;
}

export type ChangeState = (change: StateChange) => Promise<void>;

export interface InvitationsView {
  report(): InvitationReport;
  invite(name: string, durationMs: number): Promise<NewInvitation>;
  /** When it resolves, that person's connections are closed. */
  revoke(name: string): Promise<Previous>;
}

export interface ReloadState {
  /** Why the last one failed. */
  readonly failure: string | undefined;
  /** The settings whose change waits for a restart. */
  readonly needRestart: readonly string[];
  /** While an address of the proxy waits for a restart to move, it says which users count. */
  readonly admitsUser?: ((user: string) => boolean) | undefined;
}

/** What the admin listener sees of the daemon. */
export interface DaemonView {
  readonly state: Setup['state'];
  readonly config: { readonly current: ConfigView };
  readonly listeners: ListenerTable;
  readonly lists: Pick<ListRefresher, 'fetchForPage' | 'refreshOne'>;
  readonly dataPlane: DataPlaneView | undefined;
  readonly statistics: Statistics;
  readonly ledger: Ledger | undefined;
  readonly renewer?: { readonly status: AcmeStatus | undefined } | undefined;
  readonly log: Log;
  readonly logins: Pick<LoginChecker, 'groupsOf'>;
  /** Gives the settings whose change waits for a restart. */
  reload(): Promise<readonly string[]>;
  readonly lastReload: ReloadState;
  /** Loads their code, so ask only while they are on. */
  invitations(): Promise<InvitationsView>;
  /** What is wrong with the files in the state folder, as sentences. */
  fileProblems(): string[];
  /** All that are due for the config in force. */
  warnings(): string[];
}
