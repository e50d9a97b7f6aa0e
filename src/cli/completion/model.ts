/** What can be completed, in terms that suit every shell. */
import {
  type CommandInfo,
  COMMANDS,
  CONFIG_FLAG,
  type Flag,
  type Flags,
  ownFlags,
  PRINTING_FLAGS,
  SETTING_FLAGS,
} from '../command-table.js';

/** For `text` there is nothing to offer. */
export type Value = readonly string[] | 'file' | 'folder' | 'program' | 'text';

export interface Option {
  readonly name: string;
  readonly help: string;
  readonly repeats: boolean;
  readonly placeholder: string;
  /** A switch has none. */
  readonly value: Value | undefined;
}

export interface Command {
  readonly name: string;
  readonly summary: string;
  readonly takesSettings: boolean;
  readonly options: readonly Option[];
  readonly operands: readonly Value[];
}

function valueOf({ shape, placeholder, choices }: Flag): Value | undefined {
  if (shape === 'switch') return undefined;
  if (placeholder === 'DIR') return 'folder';
  return ['FILE', 'PATH', 'SOURCE', 'LOG'].includes(placeholder ?? '') ? 'file' : (choices ?? 'text');
}

function optionsOf(flags: Flags): Option[] {
  return flags.map(([name, flag]) => ({
    name,
    help: flag.help,
    repeats: flag.shape === 'list',
    placeholder: flag.placeholder ?? '',
    value: valueOf(flag),
  }));
}

function commandOf([name, info]: [string, CommandInfo]): Command {
  const { summary, takesSettings = false, completes = [] } = info;
  return { name, summary, takesSettings, options: optionsOf(ownFlags(info)), operands: completes };
}

/** Offered everywhere. */
export const general = optionsOf(PRINTING_FLAGS);
/** Offered with no command, and with those that take settings. */
export const settings = optionsOf([CONFIG_FLAG, ...SETTING_FLAGS]);
export const commands = Object.entries(COMMANDS).map(commandOf);
/** The flags that take the next word, unless they have an `=`. */
export const withValue = [...settings, ...commands.flatMap(({ options }) => options)].filter(
  ({ value }) => value !== undefined,
);
