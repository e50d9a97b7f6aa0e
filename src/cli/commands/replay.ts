import { createReadStream, statSync } from 'node:fs';
import type { CommandLine } from '../../config/settings.js';
import { usageErrorIn } from '../../net/usage-error.js';
import { type Change, MAX_CHANGES, MAX_PEOPLE, Replay } from '../../log/replay.js';
import { readLog } from '../../log/log-reader.js';
import { printLines, showProgress, warn } from '../../log/terminal.js';
import { describeError } from '../../net/proxy-error.js';
import { ExitCode } from '../exit-code.js';
import { loadWithoutListening, modelFor } from './load.js';

const PROGRESS_EVERY_MS = 200;
const UNDECIDED =
  'count as unchanged: they would change on some ports only, and their lines do not say which port the client came in on';

/** `-` is standard input. */
async function* withProgress(path: string, replay: Replay): AsyncIterable<Buffer> {
  const size = path === '-' ? 0 : statSync(path).size;
  let [bytes, shownAt] = [0, -Infinity];
  for await (const chunk of (path === '-'
    ? process.stdin
    : createReadStream(path)) as AsyncIterable<Buffer>) {
    yield chunk;
    bytes += chunk.length;
    if (performance.now() - shownAt < PROGRESS_EVERY_MS) continue;
    shownAt = performance.now();
    const share = size >= bytes ? `${Math.floor((100 * bytes) / size)}%, ` : '';
    showProgress(`Replaying the log: ${share}${replay.requests} request(s)`);
  }
}

function describePeople({ people }: Change): string {
  const named = [...people].slice(0, MAX_PEOPLE).sort().join(', ');
  return people.size > MAX_PEOPLE ? `${named} and others` : named;
}

/** The most frequent come first. */
function section(all: readonly Change[], nowBlocked: boolean): string[] {
  const changes = all
    .filter((change) => change.nowBlocked === nowBlocked)
    .sort((a, b) => b.count - a.count || (a.destination < b.destination ? -1 : 1));
  if (changes.length === 0) return [];
  const width = String(changes[0]?.count).length;
  const destinations = new Set(changes.map(({ destination }) => destination)).size;
  return [
    `Would now be ${nowBlocked ? 'blocked' : 'allowed'}: ${destinations} destination(s)`,
    ...changes.map((change) => {
      const rule = `${nowBlocked ? 'by' : 'was blocked by'} ${change.rule}`;
      return `  ${String(change.count).padStart(width)}  ${change.destination}  ${rule}  for ${describePeople(change)}`;
    }),
  ];
}

export async function replay(commandLine: CommandLine, path: string): Promise<number> {
  const config = await loadWithoutListening(commandLine, 'offline');
  // A pause lasts minutes, and would make every block by a list look like a change.
  const result = new Replay(
    modelFor({ ...config, settings: { ...config.settings, 'paused-until': undefined } }),
  );
  let fault: unknown;
  await readLog(withProgress(path, result), (line) => result.add(line)).catch(
    (error) => (fault = error as unknown),
  );
  showProgress('');
  if (fault && result.requests === 0) throw usageErrorIn(`--replay ${path}`, fault);
  if (fault) warn(`warning: ${path} was read only in part: ${describeError(fault)}`);
  if (result.undecided > 0) warn(`warning: ${result.undecided} request(s) ${UNDECIDED}`);

  const { requests, changed, unreadable, unlisted } = result;
  const changes = [...result.changes.values()];
  await printLines([
    ...section(changes, true),
    ...section(changes, false),
    ...(unlisted > 0
      ? [`Only the first ${MAX_CHANGES} changes are listed; ${unlisted} request(s) are not.`]
      : []),
    `Replayed ${requests} request(s): ${changed} would change. ${unreadable} line(s) could not be read.`,
  ]);
  return ExitCode.ok;
}
