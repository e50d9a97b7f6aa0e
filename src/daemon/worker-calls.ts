/** The calls between the main process and a worker. worker.ts answers the first set, pool.ts the second. */
import type { Usage } from '../admin/metrics.js';
import type { Direction } from '../limits/limits.js';
import type { Grant, LeaseId, LeaseReport, Tokens, Wanted } from '../limits/protocol.js';
import type { Client } from '../net/client.js';
import type { Login } from '../net/login.js';
import type { Endpoint } from '../net/this-machine.js';
import type { ListenTarget } from '../io/listen.js';
import type { Report } from '../stats/recorder.js';
import type { LoadedConfig } from './load-config.js';
import type { MemberResult } from '../routing/live-upstreams.js';
import type { ConfigUpdate } from './config-update.js';

export type WorkerCalls = {
  start(config: LoadedConfig, admin: Endpoint | undefined): void;
  listen(targets: readonly ListenTarget[]): Endpoint[];
  apply(update: ConfigUpdate): void;
  noteChecks(results: readonly MemberResult[]): void;
  report(): { report: Report | undefined; members: readonly MemberResult[]; usage: Usage };
  giveBackSlots(): number;
  recallLease(key: string): LeaseReport | undefined;
  close(graceMs: number): void;
};

export type MainCalls = {
  /** The worker now listens for calls. Any that came earlier would be lost. */
  ready(): void;
  log(text: string, lines: number): void;
  droppedLogLines(count: number): void;
  warn(message: string): void;
  checkLogin(login: Login, client: Client): boolean;
  takeSlots(wanted: number): number;
  renewLease(report: LeaseReport, wanted: Wanted): Grant;
  reportLeases(reports: readonly LeaseReport[]): string[];
  takeTokens(lease: LeaseId, direction: Direction, connections: number): Tokens;
};
