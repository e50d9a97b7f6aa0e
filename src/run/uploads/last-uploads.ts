/**
 * A program may exit as soon as the kernel has taken its bytes, and counts on the kernel to deliver them.
 * Behind a proxy that is our job.
 */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../config/values.js';
import { MAX_ACCEPT_BATCH } from '../../io/batches.js';
import { SendQueues } from '../../io/send-queues.js';
import { showProgress, warn } from '../../log/terminal.js';
import type { Connection } from '../../server/connection.js';
import type { RequestEvent } from '../../server/events.js';
import type { Server } from '../../server/server.js';
import { Upload, type UploadState } from './upload.js';

const LOOK_MS = 10;
const SHOW_WAIT_AFTER_MS = 1000;
/** A process in the background may never stop connecting. */
const MAX_ACCEPT_MS = 1000;
const MAX_NAMED = 10;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export class LastUploads {
  private readonly uploads = new Map<Connection, Upload>();
  private watching: Promise<void> | undefined;
  private isInterrupted = false;
  /** Each destination with what happened. It is kept from the command's end on. */
  private losses: Map<string, string> | undefined;

  constructor(
    private readonly server: Server,
    private readonly timeoutMs: number,
  ) {
    // A program that exits with input unread resets its connections, and that may come before we know of the exit.
    server.onClientReset = (connection) => this.watch(connection).noteReset();
    server.events.on('request', (event) => this.noteFailedDial(event));
  }

  /** To be called when the command has ended. Says whether all that it sent has arrived, and warns if not. */
  async deliver(showsNames: boolean): Promise<boolean> {
    const losses = (this.losses = new Map<string, string>());
    const interrupt = (): void => void (this.isInterrupted = true);
    for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
    let isShown = false as boolean;
    const timer = setTimeout(() => {
      isShown = true;
      showProgress('Delivering what the command has sent; Ctrl-C stops at once');
    }, SHOW_WAIT_AFTER_MS);

    await this.watchAll();
    await this.watching;

    clearTimeout(timer);
    if (isShown) showProgress('');
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
    for (const [destination, cause] of [...losses].slice(0, MAX_NAMED))
      warn(`the upload${showsNames ? ` to ${destination}` : ''} ${cause}`);
    if (losses.size > MAX_NAMED) warn(`and ${losses.size - MAX_NAMED} more like these`);
    return losses.size === 0;
  }

  /** Also those that wait to be accepted. Each turn of the loop takes one, and they are handed on in batches. */
  private async watchAll(): Promise<void> {
    const seen = new WeakSet<Connection>();
    const until = performance.now() + MAX_ACCEPT_MS;
    for (let quietTurns = 0; quietTurns < 2 * MAX_ACCEPT_BATCH && performance.now() < until; quietTurns++) {
      for (const connection of this.server.connections) {
        if (seen.has(connection)) continue;
        seen.add(connection);
        this.watch(connection);
        quietTurns = 0;
      }
      await nextTurn();
    }
  }

  private watch(connection: Connection): Upload {
    const upload = this.uploads.get(connection) ?? new Upload(connection, performance.now() + this.timeoutMs);
    this.uploads.set(connection, upload);
    this.watching ??= this.lookUntilDone();
    return upload;
  }

  private async lookUntilDone(): Promise<void> {
    // Not at once: a channel that fails still hands on what it holds.
    await Promise.resolve();
    for (this.lookAtAll(); this.uploads.size > 0; this.lookAtAll()) {
      await sleep(LOOK_MS);
      // After a stall, what came meanwhile must be read before it counts as silence.
      await nextTurn();
    }
    this.watching = undefined;
  }

  private lookAtAll(): void {
    const [queues, now] = [new SendQueues(), performance.now()];
    for (const [connection, upload] of this.uploads) {
      const state = upload.look(queues, now);
      if (state === 'waiting' && now < upload.deadline && !this.isInterrupted) continue;
      const isLost = state === 'waiting' ? upload.isUnderWay : state !== 'delivered';
      if (isLost) this.losses?.set(String(upload.request?.destination ?? 'the proxy'), this.describe(state));
      upload.end(!isLost);
      this.uploads.delete(connection);
    }
  }

  private describe(state: UploadState): string {
    if (state === 'doubtful')
      return 'may be cut short: the command left input unread, which resets a connection';
    if (state === 'lost') return 'was cut short: the connection failed or was reset';
    if (this.isInterrupted) return 'was cut short: a signal ended the wait';
    return `was cut short: it did not arrive within --shutdown-timeout=${formatDuration(this.timeoutMs)}`;
  }

  /** A block is no loss: it is in the summary. */
  private noteFailedDial({ destination, outcome, connectMs }: RequestEvent): void {
    if (connectMs !== undefined || (outcome !== 'failed' && outcome !== 'timeout')) return;
    for (const upload of this.uploads.values())
      upload.dialFailed ||= upload.request?.destination === destination;
  }
}
