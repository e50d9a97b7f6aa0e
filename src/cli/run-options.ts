/** What `run` takes beyond the settings. */
import { UsageError, within } from '../net/usage-error.js';
import { filePath } from '../config/values.js';
import { parsePublished, type Published } from '../run/network/publish-option.js';

export interface RunOptions {
  readonly command: readonly string[];
  readonly learnPath: string | undefined;
  readonly isolate: boolean;
  /** With `--hide-sockets`, those that stay open. */
  readonly keptSockets: readonly string[] | undefined;
  readonly failOnBlock: boolean | undefined;
  readonly published: readonly Published[] | undefined;
}

const NO_COMMAND = 'run takes its command after --, as in: leproxy run -- npm ci';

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

/** With no dashes, the command's flags would be taken for unknown ones of ours. And `-p` is what Docker calls `--publish`. */
export function refuseRunMistakes([name, ...rest]: readonly string[]): void {
  const [first, ...others] = name === 'run' ? rest : [];
  if (first === '-p') throw new UsageError('unknown option "-p" (did you mean "--publish"?)');
  if (first && !first.startsWith('-') && others.some((word) => word.startsWith('-')))
    throw new UsageError(NO_COMMAND);
}

interface RunFlags {
  learn?: string;
  publish?: readonly string[];
  'no-isolation'?: boolean;
  'fail-on-block'?: boolean;
  'hide-sockets'?: boolean;
  'keep-socket'?: readonly string[];
}

function readKeptSockets(flags: RunFlags): string[] | undefined {
  const { 'hide-sockets': hides, 'keep-socket': kept = [], 'no-isolation': noIsolation } = flags;
  if (kept.length > 0 && !hides) throw new UsageError('--keep-socket goes with --hide-sockets');
  if (hides && noIsolation) throw new UsageError('--hide-sockets does not go with --no-isolation');
  if (kept.some((path) => path.startsWith('--'))) throw new UsageError('--keep-socket needs a value');
  // "$SSH_AUTH_SOCK" is empty where no agent runs.
  const named = kept.filter((path) => path !== '');
  return hides ? named.map((path) => within('--keep-socket', () => filePath(path))) : undefined;
}

/** @param surplus The words between `run` and `--` that are no flags. */
export function readRunOptions(
  flags: RunFlags,
  surplus: readonly string[],
  command: readonly string[],
): RunOptions {
  const { learn, publish, 'no-isolation': noIsolation, 'fail-on-block': failOnBlock } = flags;
  if (command.length === 0) throw new UsageError(NO_COMMAND);
  if (surplus.length > 0)
    throw new UsageError('run takes its command after --, and no address, as in: leproxy run -- npm ci');
  if (learn?.startsWith('--')) throw new UsageError('--learn needs a value');
  const learnPath = learn === undefined ? undefined : within('--learn', () => filePath(learn));
  const published = publish?.map((text) => within('--publish', () => parsePublished(text)));
  if (noIsolation && published)
    throw new UsageError(
      "--publish does not go with --no-isolation, where the command's ports are the machine's own",
    );
  return {
    command,
    learnPath,
    isolate: !noIsolation,
    keptSockets: readKeptSockets(flags),
    failOnBlock,
    published,
  };
}
