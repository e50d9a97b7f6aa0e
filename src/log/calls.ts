/** A worker's log lines go to the main process, which writes them. */
import { ignore } from '../net/ignore.js';
import { defineCalls, type Rpc } from '../workers/rpc.js';
import { Log, type LogFormatName } from './log.js';

const LOG = defineCalls<{ write(text: string, lines: number): void; noteDrops(count: number): void }>('log');

/** @param after The worker's lines wait for this. */
export function writeLogOf(worker: Rpc, { sink }: Log, after: Promise<unknown>): void {
  worker.answer(LOG, {
    write: (text, lines) => after.then(() => sink.write(text, lines)),
    noteDrops: (count) => sink.noteRelayedDrops(count),
  });
}

export function logThrough(main: Rpc, format: LogFormatName): Promise<Log> {
  const remote = main.remote(LOG);
  return Log.create(
    format,
    (text, lines, done) => void remote.write(text, lines).then(done, done),
    (count) => void remote.noteDrops(count).catch(ignore),
  );
}
