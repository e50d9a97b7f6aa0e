/** The texts of `--help`, `--help-all` and `COMMAND --help`. */
import { Help } from 'commander';
import { DEFINITIONS, GROUPS, type Key } from '../config/definitions.js';
import {
  type CommandInfo,
  COMMANDS,
  CONFIG_FLAG,
  type Flag,
  type Flags,
  ownFlags,
  PRINTING_FLAGS,
  synopsisOf,
} from './command-table.js';

const WIDTH = 80;
const FLAG_COLUMN = 31;
const EXAMPLE_COLUMN = 45;

/** The flags that most people need. With the commands and examples, they fill a terminal of 24 lines. */
const COMMON: readonly (readonly [readonly Key[], string])[] = [
  [['block', 'allow'], 'block or allow a host, :port or range'],
  [['block-list'], 'block what a file or URL lists'],
  [['block-hosts'], 'block the 0.0.0.0 lines of a hosts file'],
  [['serve-dns'], 'be the name server of a network, on :53'],
  [['allow-client', 'users'], 'admit a network, or people with a login'],
  [['tls-cert', 'tls-key'], 'accept TLS on the same port'],
  [['proxy'], 'go out through SSH, Tor or another proxy'],
  [['admin'], 'serve a status page, as on :8081'],
];

/** Those that `--help` has room for. */
const FIRST_EXAMPLES = [
  ['leproxy 127.0.0.1:8080', 'a proxy for this machine'],
  ['leproxy init server --name=example.org', 'a private server, with TLS'],
] as const;

export const EXAMPLES = [
  ...FIRST_EXAMPLES,
  ['leproxy init home', 'block ads on every device at home'],
  ['leproxy init team', 'give a team one way out'],
  ['leproxy run --learn=hosts.txt -- npm ci', 'fence a build or an agent'],
  ['leproxy --proxy=ssh://ann@example.org', 'go out through SSH'],
  ['leproxy --block-list=ads.txt --block=:25', 'with a block list, and no mail'],
  ['leproxy ann:secret@0.0.0.0:8080', 'for everyone who has the login'],
  ["leproxy --block='*' --allow=example.com", 'nothing but one site'],
  ['leproxy --proxy=socks5://127.0.0.1:9050', 'everything through another proxy'],
] as const;

/** What has no flag. */
export const ONLY_IN_CONFIG = [
  ['[hosts]', 'names of your own, with their addresses'],
  ['[devices]', 'names for the addresses of your devices'],
  ['[profiles.NAME]', 'rules and limits for some people or hours'],
  ['[upstreams.NAME]', 'a chain or a pool of other proxies'],
  ['[[routes]]', 'which destinations take which upstream'],
  ['{ env = "NAME" }', "in place of a value: this variable's text"],
  ['{ file = "PATH" }', "in place of a value: this file's one line"],
] as const;

const wrap = (text: string, width: number): string => new Help().boxWrap(text, width);

function row(term: string, text: string, column: number): string {
  const indent = `\n${' '.repeat(column)}`;
  const start = term.length + 3 < column ? `  ${term}`.padEnd(column) : `  ${term}${indent}`;
  return start + wrap(text, WIDTH - column).replaceAll('\n', indent);
}

function flagTerm(name: string, { shape, placeholder = '' }: Flag): string {
  return shape === 'switch' ? `--${name}` : `--${name}=${placeholder}`;
}

export const FLAG_NOTATION = 'Flags marked ... can be repeated. A TIME reads 500ms, 30s, 5m, 2h or 1d.';

export function describeFlag(name: string, flag: Flag): [term: string, text: string] {
  const text = flag.default === undefined ? flag.help : `${flag.help} (default: ${flag.default})`;
  if (name === 'listen') return ['ADDRESS', `${text}; or set LEPROXY_LISTEN`];
  return [flagTerm(name, flag) + (flag.shape === 'list' ? '...' : ''), text];
}

function flagRows(flags: Flags): string[] {
  return flags.map((flag) => row(...describeFlag(...flag), FLAG_COLUMN));
}

const USAGE_COLUMN = 38;

/** Optional parts are left to each command's own help. */
function usageLines(): string[] {
  return [
    `${'Usage: leproxy [ADDRESS] [options]'.padEnd(USAGE_COLUMN)}an HTTP and SOCKS proxy on one port`,
    ...Object.entries(COMMANDS).map(([name, { usage, summary }]) =>
      row(`leproxy ${name} ${usage.replace(/ ?\[[^\]]*\]/g, '').trim()}`, summary, USAGE_COLUMN),
    ),
  ];
}

function titledRows(title: string, rows: readonly (readonly [string, string])[], column: number): string[] {
  return [`${title}:`, ...rows.map(([term, text]) => row(term, text, column))];
}

/** Blocks of lines, with an empty line between them. */
function page(...blocks: (readonly string[])[]): string {
  const filled = blocks.filter((lines) => lines.length > 0);
  return `${filled.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

export function shortHelp(): string {
  const common = COMMON.map(([keys, text]) =>
    row(keys.map((key) => flagTerm(key, DEFINITIONS[key])).join(', '), text, USAGE_COLUMN),
  );
  return page([
    ...usageLines(),
    row(flagTerm(...CONFIG_FLAG), 'read the settings from a TOML file', USAGE_COLUMN),
    ...common,
    row('--help-all, COMMAND --help', "every flag; a command's own help", USAGE_COLUMN),
    ...titledRows('Examples', FIRST_EXAMPLES, EXAMPLE_COLUMN),
  ]);
}

export function fullHelp(): string {
  const section = (title: string, flags: Flags): string[] =>
    flags.length === 0 ? [] : [`${title}:`, ...flagRows(flags)];
  return page(
    usageLines(),
    [FLAG_NOTATION],
    section('General', [CONFIG_FLAG, ...PRINTING_FLAGS]),
    ...GROUPS.map(({ title, definitions }) => section(title, Object.entries<Flag>(definitions))),
    titledRows('Only in the config file (leproxy schema prints their keys)', ONLY_IN_CONFIG, FLAG_COLUMN),
    ...Object.entries(COMMANDS).map(([name, command]) => section(`With ${name}`, ownFlags(command))),
    titledRows('Examples', EXAMPLES, EXAMPLE_COLUMN),
  );
}

export function commandHelp(name: string, command: CommandInfo): string {
  const { description, takesSettings, highlights = [], examples } = command;
  const settings: Flags = [...highlights.map((key) => [key, DEFINITIONS[key]] as const), CONFIG_FLAG];
  return page(
    [`Usage: ${synopsisOf(name)}`],
    [wrap(description, WIDTH)],
    flagRows([...ownFlags(command), ...(takesSettings ? settings : [])]),
    takesSettings ? ["It also takes the proxy's own flags, which leproxy --help-all lists."] : [],
    ['Examples:', ...examples.map((line) => `  ${line}`)],
  );
}
