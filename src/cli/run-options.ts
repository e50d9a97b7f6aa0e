/** What `run` takes beyond the settings. */
import { UsageError, within } from '../net/usage-error.js';
import { filePath } from '../config/values.js';

export interface RunOptions {
  readonly command: readonly string[];
  readonly learnPath: string | undefined;
  readonly isolate: boolean;
}

/** Splits off what follows `run … --`, so that none of it is taken for a flag of ours. */
export function splitCommand(args: readonly string[]): {
  ours: readonly string[];
  command: readonly string[];
} {
  const dashes = args.indexOf('--');
  const isRun = dashes >= 0 && args.slice(0, dashes).includes('run');
  return isRun
    ? { ours: args.slice(0, dashes), command: args.slice(dashes + 1) }
    : { ours: args, command: [] };
}

/** @param surplus The words between `run` and `--` that are no flags. */
export function readRunOptions(
  { learn, 'no-isolation': noIsolation }: { learn?: string; 'no-isolation'?: boolean },
  surplus: readonly string[],
  command: readonly string[],
): RunOptions {
  if (surplus.length > 0 || command.length === 0)
    throw new UsageError('run takes its command after --, and no address, as in: leproxy run -- npm ci');
  if (learn?.startsWith('--')) throw new UsageError('--learn needs a value');
  const learnPath = learn === undefined ? undefined : within('--learn', () => filePath(learn));
  return { command, learnPath, isolate: !noIsolation };
}
