/** What `run` takes beyond the settings. */
import { UsageError, within } from '../net/usage-error.js';
import { filePath } from '../config/values.js';
import { parsePublished, type Published } from '../run/publish-option.js';

export interface RunOptions {
  readonly command: readonly string[];
  readonly learnPath: string | undefined;
  readonly isolate: boolean;
  readonly failOnBlock: boolean | undefined;
  readonly published: readonly Published[] | undefined;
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
  {
    learn,
    publish,
    'no-isolation': noIsolation,
    'fail-on-block': failOnBlock,
  }: { learn?: string; publish?: readonly string[]; 'no-isolation'?: boolean; 'fail-on-block'?: boolean },
  surplus: readonly string[],
  command: readonly string[],
): RunOptions {
  if (surplus.length > 0 || command.length === 0)
    throw new UsageError('run takes its command after --, and no address, as in: leproxy run -- npm ci');
  if (learn?.startsWith('--')) throw new UsageError('--learn needs a value');
  const learnPath = learn === undefined ? undefined : within('--learn', () => filePath(learn));
  const published = publish?.map((text) => within('--publish', () => parsePublished(text)));
  if (noIsolation && published)
    throw new UsageError(
      "--publish does not go with --no-isolation, where the command's ports are the machine's own",
    );
  return { command, learnPath, isolate: !noIsolation, failOnBlock, published };
}
