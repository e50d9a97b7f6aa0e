import { existsSync, statSync } from 'node:fs';
import { DEFINITIONS, type GivenValues } from '../config/definitions.js';
import { certificateName } from '../config/groups/acme.js';
import { DEFAULT_INVITATION_TIME } from '../config/groups/invitations.js';
import { checkUserName } from '../logins/htpasswd.js';
import { nearMiss } from '../net/near-miss.js';
import type { CommandLine } from '../config/settings.js';
import { UsageError, within } from '../net/usage-error.js';
import { expandHome, filePath, positiveLongDuration } from '../config/values.js';
import type { CircumstancesText } from '../routing/explain-input.js';
import { commandNamed, SETTING_FLAGS, SHELLS, synopsisOf, TEMPLATE_NAMES } from './command-table.js';
import { commandHelp, fullHelp, shortHelp } from './help.js';
import {
  isConfigFile,
  refuseMisplacedFlags,
  refuseUnknownCommand,
  refuseUnknownFlags,
  warnOfReplacedHostList,
} from './mistakes.js';
import { readRunOptions, refuseRunMistakes, type RunOptions, splitCommand } from './run-options.js';
import { ALL_FLAGS, type Options, splitArguments } from './split-arguments.js';

export type Task =
  | { readonly name: 'print'; readonly text: string }
  | { readonly name: 'serve' | 'check' | 'list-invitations'; readonly commandLine: CommandLine }
  | {
      readonly name: 'invite';
      readonly commandLine: CommandLine;
      readonly user: string;
      readonly forMs: number;
    }
  | { readonly name: 'revoke'; readonly commandLine: CommandLine; readonly user: string }
  | {
      readonly name: 'explain';
      readonly commandLine: CommandLine;
      readonly destination: string;
      readonly json: boolean;
      readonly about: CircumstancesText;
    }
  | { readonly name: 'run'; readonly commandLine: CommandLine; readonly options: RunOptions }
  | { readonly name: 'replay'; readonly commandLine: CommandLine; readonly logs: readonly string[] }
  | { readonly name: 'passwd'; readonly file: string; readonly user: string; readonly remove: boolean }
  | {
      readonly name: 'init';
      readonly template: (typeof TEMPLATE_NAMES)[number];
      readonly file: string | undefined;
      readonly serverName: string | undefined;
    }
  | { readonly name: 'completion'; readonly shell: (typeof SHELLS)[number] }
  | { readonly name: 'services'; readonly service: string | undefined }
  | { readonly name: 'schema' };

/** Commander takes whatever follows a flag for its value, so `--block --no-log` would block a host of that name. */
function readFlag<T>(flag: string, text: string, parse: (text: string) => T): T {
  if (text.startsWith('--')) throw new UsageError(`${flag} needs a value; write ${flag}=VALUE`);
  return within(flag, () => parse(text));
}

function readCommandLine(
  options: Options,
  [address, ...surplus]: readonly string[],
  env: NodeJS.ProcessEnv,
): CommandLine {
  if (address !== undefined && isConfigFile(address))
    throw new UsageError('a config file is given as --config=FILE');
  if (surplus.length > 0)
    throw new UsageError(
      'too many arguments; there is one listen address, and each value needs its own flag, as in --block=a.example --block=b.example',
    );
  const given: GivenValues = {};
  const listen = address ?? (env.LEPROXY_LISTEN || undefined);
  const listenFrom = address === undefined ? 'LEPROXY_LISTEN' : 'the listen address';
  if (listen !== undefined) given.listen = within(listenFrom, () => DEFINITIONS.listen.parse(listen));
  for (const [key, definition] of SETTING_FLAGS) {
    const value = options[key] as string | string[] | true | undefined;
    const parse = (text: string): unknown => readFlag(`--${key}`, text, definition.parse ?? String);
    if (value !== undefined)
      given[key] = value === true ? true : Array.isArray(value) ? value.map(parse) : parse(value);
  }
  const config = (options.config as string | undefined) ?? (env.LEPROXY_CONFIG || undefined);
  return { given, configPath: config === undefined ? undefined : readFlag('--config', config, filePath) };
}

/** Let's Encrypt certifies no other, so the config would not pass `check`. */
function publicName(text: string): string {
  const name = certificateName(text);
  if (!name.includes('.'))
    throw new UsageError(`"${name}" has no domain; give a DNS name such as proxy.example.org`);
  return name;
}

const isRegularFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

/** The first argument of a command that takes one of a few words. */
function choose<T extends string>(command: string, choices: readonly T[], word = ''): T {
  const choice = choices.find((each) => each === word.toLowerCase());
  if (choice) return choice;
  const hint = nearMiss(word, choices) || `, as in: leproxy ${command} ${choices[0]}`;
  throw new UsageError(`${command} takes one of ${choices.join(', ')}${hint}`);
}

const ONE_NAME = ' (it takes one name, in quotes if that has a space)';

function readUser(command: string, name: string | undefined): string {
  if (name === undefined) throw new UsageError(`${command} needs a name, as in: leproxy ${command} ann`);
  within(command, () => checkUserName(name));
  return name;
}

function chooseTask(
  options: Options,
  words: readonly string[],
  toRun: readonly string[],
  env: NodeJS.ProcessEnv,
): Task {
  const [command = '', ...operands] = words;
  const [first, ...rest] = operands;
  const expectAtMost = (count: number, hint = ''): void => {
    if (operands.length > count)
      throw new UsageError(`too many arguments${hint}; write: ${synopsisOf(command)}`);
  };
  // The listen address may follow a person's name, but a second name may not.
  const nameAndAddress = /[:./]/.test(rest[0] ?? '') ? 2 : 1;
  refuseMisplacedFlags(command, options);
  if (toRun.length > 0 && command !== 'run')
    throw new UsageError('a command after -- goes with run, as in: leproxy run -- npm ci');

  switch (command) {
    case 'run':
      return {
        name: 'run',
        commandLine: readCommandLine(options, [], { LEPROXY_CONFIG: env.LEPROXY_CONFIG }),
        options: readRunOptions(options, operands, toRun),
      };
    case 'check': {
      const given = options.replay as string[] | undefined;
      if (!given) return { name: 'check', commandLine: readCommandLine(options, operands, env) };
      // A shell turns `--replay leproxy.log*` into one value and further words.
      const files = operands.filter((word) => !isConfigFile(word) && isRegularFile(word));
      const others = operands.filter((word) => !files.includes(word));
      const logs = [...given, ...files].map((path) => readFlag('--replay', path, filePath));
      return { name: 'replay', commandLine: readCommandLine(options, others, env), logs: [...new Set(logs)] };
    }
    case 'explain': {
      if (first === undefined)
        throw new UsageError('explain needs a destination, as in: leproxy explain example.com');
      const { user, group, client, listener, at } = options as CircumstancesText;
      return {
        name: 'explain',
        destination: first,
        json: options.json === true,
        about: { user, group, client, listener, at },
        commandLine: readCommandLine(options, rest, env),
      };
    }
    case 'invite': {
      expectAtMost(nameAndAddress, ONE_NAME);
      const [commandLine, time] = [readCommandLine(options, rest, env), options.for as string | undefined];
      if (first === undefined && time === undefined) return { name: 'list-invitations', commandLine };
      const forMs = readFlag('--for', time ?? DEFAULT_INVITATION_TIME, positiveLongDuration);
      return { name: 'invite', commandLine, user: readUser(command, first), forMs };
    }
    case 'revoke':
      expectAtMost(nameAndAddress, ONE_NAME);
      return {
        name: 'revoke',
        commandLine: readCommandLine(options, rest, env),
        user: readUser(command, first),
      };
    case 'passwd':
      if (first === undefined || rest[0] === undefined || rest.length > 1)
        throw new UsageError(
          'passwd takes FILE and USER, and asks for the password, as in: leproxy passwd users ann',
        );
      return { name: 'passwd', file: expandHome(first), user: rest[0], remove: options.delete === true };
    case 'init': {
      expectAtMost(2);
      const template = choose(command, TEMPLATE_NAMES, first);
      const [file, name] = [rest[0], options.name as string | undefined];
      if (name !== undefined && template !== 'server')
        throw new UsageError('--name goes with server, as in: leproxy init server --name=proxy.example.org');
      return {
        name: 'init',
        template,
        file: file === undefined ? undefined : within('init', () => filePath(file)),
        serverName: name === undefined ? undefined : readFlag('--name', name, publicName),
      };
    }
    case 'completion':
      expectAtMost(1);
      return { name: 'completion', shell: choose(command, SHELLS, first) };
    case 'services':
      expectAtMost(1);
      return { name: 'services', service: first };
    case 'schema':
      expectAtMost(0);
      return { name: 'schema' };
    default:
      refuseUnknownCommand(command);
      return { name: 'serve', commandLine: readCommandLine(options, words, env) };
  }
}

function textToPrint(options: Options, name = ''): string | undefined {
  if (options.version) return `LeProxy ${LEPROXY_VERSION}\n`;
  if (options['help-all']) return fullHelp();
  if (!options.help && !options.h) return undefined;
  const command = commandNamed(name);
  return command ? commandHelp(name, command) : shortHelp();
}

export function parseArguments(args: readonly string[], env: NodeJS.ProcessEnv): Task {
  const { ours, command } = splitCommand(args);
  const { options, words } = splitArguments(ours);
  const text = textToPrint(options, words[0]);
  if (text !== undefined) return { name: 'print', text };
  refuseRunMistakes(words);
  refuseUnknownFlags(words, ALL_FLAGS);
  warnOfReplacedHostList(ours);
  return chooseTask(options, words, command, env);
}
