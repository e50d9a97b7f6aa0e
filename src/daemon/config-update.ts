/** A new config on its way to a worker. Lists can be huge, so those that the worker has are not sent again. */
import type { LoadedList } from '../lists/list-source.js';
import type { LoadedProxyList } from '../lists/proxy-list.js';
import { singleFlight } from '../net/single-flight.js';
import { defineCalls, type Remote } from '../workers/rpc.js';
import type { WorkerProcess } from '../workers/worker-process.js';
import type { LoadedConfig } from './load-config.js';

export interface ConfigUpdate extends Omit<LoadedConfig, 'lists'> {
  /** A number is the index of a list in the worker's config. */
  readonly lists: readonly (LoadedList | number)[];
  /** One has no members here if the worker has a list with its digest. */
  readonly proxyLists: readonly LoadedProxyList[];
}

interface ConfigCalls {
  start(config: LoadedConfig): void;
  /** Comes ahead of `apply`, since a huge update blocks the worker before its own code gets to see it. */
  expectUpdate(): void;
  apply(update: ConfigUpdate): void;
}

export const CONFIG = defineCalls<ConfigCalls>('config');

const sameIn = ({ proxyLists }: LoadedConfig, { digest }: LoadedProxyList): LoadedProxyList | undefined =>
  proxyLists.find((list) => list.digest === digest);

export function createUpdate(before: LoadedConfig, after: LoadedConfig): ConfigUpdate {
  const lists = after.lists.map((list) => (before.lists.includes(list) ? before.lists.indexOf(list) : list));
  const proxyLists = after.proxyLists.map((list) => (sameIn(before, list) ? { ...list, members: [] } : list));
  return { ...after, lists, proxyLists };
}

export function applyUpdate(before: LoadedConfig, update: ConfigUpdate): LoadedConfig {
  const lists = update.lists.flatMap((list) =>
    typeof list === 'number' ? (before.lists[list] ?? []) : list,
  );
  const proxyLists = update.proxyLists.map((list) => ({
    ...list,
    members: (sameIn(before, list) ?? list).members,
  }));
  return { ...update, lists, proxyLists };
}

/** Beyond this many, waiting configs of both kinds are merged, which may close a tunnel that was let go on. */
const MAX_WAITING = 32;

/**
 * Adds a config to those that a worker has yet to be sent. A run of changes is merged into its last one, but those
 * that close tunnels stay apart from the others, since the worker closes what differs from the config before.
 */
export function enqueue<T extends Pick<LoadedConfig, 'closings'>>(
  sent: T,
  waiting: readonly T[],
  next: T,
): T[] {
  const [last, beforeLast = sent] = [waiting.at(-1), waiting.at(-2)];
  if (!last) return [next];
  const isSameKind = (next.closings === last.closings) === (last.closings === beforeLast.closings);
  return [...(isSameKind || waiting.length === MAX_WAITING ? waiting.slice(0, -1) : waiting), next];
}

/** Keeps one worker at the newest config. */
export class ConfigSender {
  private readonly remote: Remote<ConfigCalls>;
  private waiting: LoadedConfig[] = [];

  /** One at a time, so that copies do not pile up for a worker that is stuck. */
  private readonly sendWaiting = singleFlight(async () => {
    for (let next; (next = this.waiting.shift());) {
      const update = createUpdate(this.sent, next);
      this.sent = next;
      await Promise.all([this.remote.expectUpdate(), this.remote.apply(update)]);
      this.onApplied();
    }
  });

  constructor(
    private readonly worker: WorkerProcess,
    private sent: LoadedConfig,
    private readonly onApplied: () => void,
  ) {
    this.remote = worker.rpc.remote(CONFIG);
  }

  start(): Promise<void> {
    return this.remote.start(this.sent);
  }

  apply(config: LoadedConfig): Promise<void> {
    this.waiting = enqueue(this.sent, this.waiting, config);
    // It must not go on with old rules and users. The worker that replaces it gets the new ones.
    return this.sendWaiting().catch(() => this.worker.kill());
  }
}
