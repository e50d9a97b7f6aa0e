import type { Usage } from '../admin/metrics.js';
import type { LeaseHolder, LedgerCalls } from '../limits/protocol.js';
import type { Log } from '../log/log.js';
import type { CheckLogin } from '../logins/login-cache.js';
import type { Endpoint } from '../net/this-machine.js';
import type { ListenTarget } from '../io/listen.js';
import type { Report } from '../stats/recorder.js';
import type { LoadedConfig } from './load-config.js';
import type { LiveUpstreams } from '../routing/live-upstreams.js';

/** What carries the traffic: an `InProcessProxy`, or a `WorkerPool` with one of those in each worker. */
export interface RunningProxy {
  /** With workers, these carry only the health checks, and hear what the workers' clients met. */
  readonly upstreams: LiveUpstreams;
  listen(targets: readonly ListenTarget[]): Promise<Endpoint[]>;
  isAccepting(): boolean;
  /** Resolves when new requests get this config, or a later one. */
  apply(config: LoadedConfig): Promise<void>;
  /** Passes what has happened since the last call to `onReport`. */
  collectReports(): Promise<void>;
  /** What the workers use, if there are any. */
  workerUsage(): Usage[];
  close(graceMs: number): Promise<void>;
}

/** What a proxy needs from the main process. In a worker, the functions are calls to that process. */
export interface ProxyOptions {
  readonly log: Log;
  readonly warn: (message: string) => void;
  readonly checkLogin: CheckLogin;
  /** Called only once the settings have limits. */
  readonly joinLedger: (holder: LeaseHolder) => LedgerCalls;
  readonly leaveLedger?: (holder: LeaseHolder) => void;
  /** Where the admin listener is. Without one, no statistics are recorded. */
  readonly admin?: Endpoint | undefined;
  /** A worker makes no health checks, and is told their results. */
  readonly isWorker?: boolean;
  readonly onReport?: (pid: number, report: Report) => void;
  readonly onWorkerExit?: (pid: number) => void;
}
