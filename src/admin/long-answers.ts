/**
 * Sends long JSON answers piece by piece, so that neither making one nor leaving it unread holds up the relay.
 * Beside a year of history, a tunnel's longest round trip is 30 ms, and 6 ms without (scripts/bench/history.mjs).
 */
import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { oneAtATime } from '../net/one-at-a-time.js';
import { COMMON_FIELDS, HttpError } from './answers.js';

const MAX_ANSWERS = 128;
const DEADLINE_MS = 60_000;

function drainedOrClosed(response: ServerResponse): Promise<void> {
  // An answer that waits behind a pipelined one has no socket yet, and gets no `close` event.
  const { socket } = response.req;
  return new Promise((resolve) => {
    const done = (): void => {
      response.off('drain', done);
      socket.off('close', done);
      resolve();
    };
    if (socket.destroyed || !response.writableNeedDrain) return resolve();
    response.on('drain', done);
    socket.setMaxListeners(0).on('close', done);
  });
}

/** Says whether that was all. */
async function writeUntilFull(response: ServerResponse, pieces: Iterator<string>): Promise<boolean> {
  while (!response.req.socket.destroyed) {
    await nextTurn();
    const piece = pieces.next();
    if (piece.done) break;
    if (piece.value !== '' && !response.write(piece.value)) return false;
  }
  return true;
}

export class LongAnswers {
  private count = 0;
  /** One answer is worked on at a time, so a turn of the event loop has one piece, however many ask. */
  private readonly inTurn = oneAtATime();

  /** @param begin Gives the pieces. An empty one marks a place to pause. */
  async send(response: ServerResponse, begin: () => Promise<Iterator<string>>): Promise<void> {
    if (this.count >= MAX_ANSWERS) throw new HttpError(503, 'too many such requests are under way');
    this.count++;
    const deadline = setTimeout(() => response.req.socket.destroy(), DEADLINE_MS).unref();
    try {
      const pieces = await begin();
      response.writeHead(200, { ...COMMON_FIELDS, 'Content-Type': 'application/json; charset=utf-8' });
      while (response.req.method !== 'HEAD' && !(await this.writeInTurn(response, pieces)))
        await drainedOrClosed(response);
      response.end();
    } finally {
      this.count--;
      clearTimeout(deadline);
    }
  }

  private writeInTurn(response: ServerResponse, pieces: Iterator<string>): Promise<boolean> {
    return this.inTurn(() => writeUntilFull(response, pieces)).catch(() => {
      // The status is sent already, so only an early end can tell of the failure.
      response.req.socket.destroy();
      return true;
    });
  }
}
