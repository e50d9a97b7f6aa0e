/**
 * Keeps each worker's table of listeners whole: it learns of the admin port, and of what other workers open. A worker
 * tells the others of a UDP relay before it tells its client. A BIND's port is left out, as it takes only one named peer.
 */
import { formatEndpoint, type Listener } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { settledWithin } from '../net/settled-within.js';
import { defineCalls, type Rpc } from '../workers/rpc.js';
import type { WorkerProcess } from '../workers/worker-process.js';

/** A listener that has closed comes without its value. */
type Change = readonly [key: string, listener: Listener | undefined];

const LISTENERS = defineCalls<{ update(changes: readonly Change[]): void }>('listeners');

/** A process that is stuck is waited for once, for this long. It reads the news first when it goes on. */
const PATIENCE_MS = { worker: 250, main: 1000 };

/** The listeners of other processes in a table, each under the key that the main process gave it. */
class Entries {
  readonly byKey = new Map<string, Listener>();

  constructor(private readonly table: ListenerTable) {}

  apply([key, listener]: Change): void {
    const before = this.byKey.get(key);
    if (before) this.table.delete(before);
    if (!listener) return void this.byKey.delete(key);
    this.table.add(listener);
    this.byKey.set(key, listener);
  }
}

/** What another process has yet to hear. One call is under way at a time, so nothing piles up for one that is stuck. */
class Backlog {
  private readonly changes = new Map<string, Listener | undefined>();
  private readonly known = new Set<string>();
  private call:
    { readonly answered: Promise<void>; readonly sentAt: number; next?: Promise<void> } | undefined;

  constructor(
    private readonly other: Rpc,
    private readonly patienceMs: number,
  ) {}

  /** Resolves when the other process has them, or is stuck. */
  async add(changes: readonly Change[]): Promise<void> {
    for (const [key, listener] of changes) {
      if (listener ?? this.known.has(key)) this.changes.set(key, listener);
      else this.changes.delete(key);
    }
    const isStuck = this.call !== undefined && performance.now() - this.call.sentAt >= this.patienceMs;
    const sent = this.send();
    if (!isStuck) await settledWithin(this.patienceMs, [sent]);
  }

  private send(): Promise<void> {
    if (this.call) return (this.call.next ??= this.call.answered.then(() => this.send()));
    const changes = [...this.changes];
    this.changes.clear();
    for (const [key, listener] of changes) this.known[listener ? 'add' : 'delete'](key);
    const done = (): void => (this.call = undefined);
    const answered = this.other.remote(LISTENERS).update(changes).then(done, done);
    this.call = { answered, sentAt: performance.now() };
    return answered;
  }
}

/** The main process's side. */
export class SharedListeners {
  private readonly entries: Entries;
  private readonly backlogs = new Map<WorkerProcess, Backlog>();
  private readonly ofMainProcess: readonly Change[];

  constructor(table: ListenerTable) {
    this.entries = new Entries(table);
    this.ofMainProcess = table.all().map((listener, index) => [`main ${index}`, listener]);
  }

  /** Sends the worker all that is open, ahead of any later call. */
  serve(worker: WorkerProcess): Promise<void> {
    const prefix = `${worker.pid} `;
    const backlog = new Backlog(worker.rpc, PATIENCE_MS.worker);
    this.backlogs.set(worker, backlog);
    worker.rpc.answer(LISTENERS, {
      update: (changes) =>
        this.spread(
          changes.map(([key, listener]) => [prefix + key, listener]),
          worker,
        ),
    });
    void worker.exited.then(() => {
      this.backlogs.delete(worker);
      const keys = [...this.entries.byKey.keys()].filter((key) => key.startsWith(prefix));
      return this.spread(
        keys.map((key) => [key, undefined]),
        worker,
      );
    });
    return backlog.add([...this.ofMainProcess, ...this.entries.byKey]);
  }

  private async spread(changes: readonly Change[], from: WorkerProcess): Promise<void> {
    for (const change of changes) this.entries.apply(change);
    const others = [...this.backlogs].filter(([worker]) => worker !== from);
    await Promise.all(others.map(([, backlog]) => backlog.add(changes)));
  }
}

/** A worker's side. */
export function shareListenersWith(main: Rpc, table: ListenerTable): void {
  const entries = new Entries(table);
  const backlog = new Backlog(main, PATIENCE_MS.main);
  main.answer(LISTENERS, { update: (changes) => changes.forEach((change) => entries.apply(change)) });
  table.share = (listener, isOpen) =>
    backlog.add([
      [`${listener.transport} ${formatEndpoint(listener.endpoint)}`, isOpen ? listener : undefined],
    ]);
}
