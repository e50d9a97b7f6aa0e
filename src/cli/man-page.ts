/** The manual page of the Debian package, in the macros of man(7). The release writes it, and the command does not hold it. */
import { GROUPS } from '../config/definitions.js';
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
import { describeFlag, EXAMPLES, FLAG_NOTATION, ONLY_IN_CONFIG } from './help.js';
import { SERVICE } from './service.js';

/** Plain text that prints as it is, so that a flag or a quote can be copied into a shell. */
function escaped(text: string): string {
  const names: Record<string, string> = { '\\': '\\e', '-': '\\-', "'": '\\(aq', '`': '\\(ga', '~': '\\(ti' };
  return text.replace(/[\\'`~-]/g, (character) => names[character] ?? '').replace(/^\./gm, '\\&.');
}

const bold = (text: string): string => `\\fB${escaped(text)}\\fR`;
const paragraph = (text: string): string[] => ['.PP', escaped(text)];
const entry = (term: string, text: string): string[] => ['.TP', bold(term), escaped(text)];
const entries = (flags: Flags): string[] => flags.flatMap((flag) => entry(...describeFlag(...flag)));

function commandSection([name, command]: [string, CommandInfo]): string[] {
  const { description, examples } = command;
  return [
    `.SS ${escaped(synopsisOf(name))}`,
    escaped(description),
    ...entries(ownFlags(command)),
    ...['.PP', '.RS', ...examples.flatMap((line) => [bold(line), '.br']), '.RE'],
  ];
}

export function manPage(version: string, date: string): string {
  const synopsis = Object.entries(COMMANDS).map(
    ([name, { usage }]) => `${bold(`leproxy ${name}`)} ${escaped(usage)}`,
  );
  const lines = [
    `.TH LEPROXY 1 ${date} "leproxy ${version}" "User Commands"`,
    ...['.nh', '.ad l'],
    '.SH NAME',
    'leproxy \\- HTTP and SOCKS forward proxy on one port',
    '.SH SYNOPSIS',
    [`${bold('leproxy')} [ADDRESS] [options]`, ...synopsis].map((line) => line.trim()).join('\n.br\n'),
    '.SH DESCRIPTION',
    'With no command, leproxy runs the proxy on ADDRESS. It checks logins and block lists, and can go out through',
    'other proxies or SSH. It can also be the name server of a network.',
    '.SH COMMANDS',
    ...Object.entries(COMMANDS).flatMap(commandSection),
    '.SH OPTIONS',
    escaped(FLAG_NOTATION),
    ...entries([CONFIG_FLAG, ...PRINTING_FLAGS]),
    ...paragraph('Each of the following is also a key of the config file, where ADDRESS is "listen".'),
    ...GROUPS.flatMap(({ title, definitions }) => [
      `.SS ${escaped(title)}`,
      ...entries(Object.entries<Flag>(definitions)),
    ]),
    '.SS Only in the config file',
    'The command leproxy schema prints the keys of these tables.',
    ...ONLY_IN_CONFIG.flatMap(([term, text]) => entry(term, text)),
    '.SH FILES',
    ...entry(
      SERVICE.config,
      'The config of leproxy.service. Run as root, init writes it, and the commands that take [options] read it, except run.',
    ),
    ...entry(SERVICE.stateFolder, "The service's state folder."),
    ...entry(SERVICE.cacheFolder, "The service's copies of lists from URLs."),
    '.SH EXAMPLES',
    ...EXAMPLES.flatMap(([line, text]) => entry(line, text)),
    '.SH SEE ALSO',
    'The whole manual starts at /usr/share/doc/leproxy/README.md.',
  ];
  return `${lines.join('\n')}\n`;
}
