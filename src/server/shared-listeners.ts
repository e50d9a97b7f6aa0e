/** Keeps each worker's table of listeners whole: it learns of the admin port, and of what other workers open. */
import { ignore } from '../net/ignore.js';
import { formatEndpoint, type Listener } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { settledWithin } from '../net/settled-within.js';
import { defineCalls, type Rpc } from '../workers/rpc.js';
import type { WorkerProcess } from '../workers/worker-process.js';

/** A listener that has closed comes without its value. */
type Change = readonly [key: string, listener: Listener | undefined];

const OWNER = defineCalls<{ note(listener: Listener, isOpen: boolean): void }>('listeners');
const COPY = defineCalls<{ update(changes: readonly Change[]): void }>('copy of listeners');

/** How long a new listener waits for a process that is stuck. That one reads the news first when it goes on. */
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

/** What one worker has yet to hear. One call is under way at a time, so nothing piles up for a worker that is stuck. */
class Backlog {
  private readonly changes = new Map<string, Listener | undefined>();
  private readonly known = new Set<string>();
  private sending: Promise<void> | undefined;
  private next: Promise<void> | undefined;

  constructor(private readonly send: (changes: readonly Change[]) => Promise<void>) {}

  /** Resolves when the worker has them. */
  add(changes: readonly Change[]): Promise<void> {
    for (const [key, listener] of changes) {
      if (listener ?? this.known.has(key)) this.changes.set(key, listener);
      else this.changes.delete(key);
    }
    return this.flush();
  }

  private flush(): Promise<void> {
    if (this.sending) return (this.next ??= this.sending.then(() => this.flush()));
    const changes = [...this.changes];
    this.changes.clear();
    for (const [key, listener] of changes) this.known[listener ? 'add' : 'delete'](key);
    const done = (): void => (this.sending = this.next = undefined);
    return (this.sending = this.send(changes).then(done, done));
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

  /** Resolves when the worker has all that is open. */
  serve(worker: WorkerProcess): Promise<void> {
    const prefix = `${worker.pid} `;
    const backlog = new Backlog(worker.rpc.remote(COPY).update);
    this.backlogs.set(worker, backlog);
    worker.rpc.answer(OWNER, {
      note: (listener, isOpen) => {
        const key = `${prefix}${listener.transport} ${formatEndpoint(listener.endpoint)}`;
        return this.spread([[key, isOpen ? listener : undefined]], worker);
      },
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

  private spread(changes: readonly Change[], from: WorkerProcess): Promise<void> {
    for (const change of changes) this.entries.apply(change);
    const told = [...this.backlogs].flatMap(([worker, backlog]) =>
      worker === from ? [] : backlog.add(changes),
    );
    return settledWithin(PATIENCE_MS.worker, told);
  }
}

/** A worker's side. */
export function shareListenersWith(main: Rpc, table: ListenerTable): void {
  const entries = new Entries(table);
  const owner = main.remote(OWNER);
  main.answer(COPY, { update: (changes) => changes.forEach((change) => entries.apply(change)) });
  table.share = (listener, isOpen) =>
    settledWithin(PATIENCE_MS.main, [owner.note(listener, isOpen).catch(ignore)]);
}
