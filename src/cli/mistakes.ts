/** Likely mistakes on the command line. Each error ends with what to type. */
import { statSync } from 'node:fs';
import { nearMiss } from '../net/near-miss.js';
import { ourKeyFor } from '../config/other-words.js';
import { warn } from '../log/terminal.js';
import { UsageError } from '../net/usage-error.js';
import { quote } from '../net/text.js';
import {
  commandNamed,
  COMMANDS,
  CONFIG_FLAG,
  type Flags,
  ownFlags,
  SETTING_FLAGS,
  synopsisOf,
} from './command-table.js';
import { isPackageInstalled } from './packaged.js';
import type { Options } from './split-arguments.js';

const TO_START = 'to start the proxy, give just its address, as in: leproxy 127.0.0.1:8080';

/** Commands that other tools have. */
const INSTEAD = new Map([
  ['help', 'type: leproxy --help'],
  ['version', 'type: leproxy --version'],
  ['start', TO_START],
  ['serve', TO_START],
  ['stop', 'press Ctrl-C where it runs, or type: kill PID'],
  ['reload', 'type: kill -HUP PID'],
  ['status', 'start it with --admin=:8081, and open http://127.0.0.1:8081'],
  ['list', 'to see who is invited, type: leproxy invite'],
  ['uninvite', 'type: leproxy revoke NAME'],
]);

const OF_SYSTEMCTL = ['start', 'stop', 'restart', 'reload', 'status'];

export function refuseUnknownCommand(word: string): void {
  const isForService = OF_SYSTEMCTL.includes(word) && isPackageInstalled();
  const instead = isForService ? `for the service, type: sudo systemctl ${word} leproxy` : INSTEAD.get(word);
  if (instead) throw new UsageError(`unknown command "${word}"; ${instead}`);
  const meant = /^[a-z]+$/.test(word) ? nearMiss(word, Object.keys(COMMANDS)) : '';
  if (meant) throw new UsageError(`unknown command${meant}`);
}

/** `--allow-list` and `--block-list` add up, so people expect that of this flag too. */
export function warnOfReplacedHostList(args: readonly string[]): void {
  if (args.filter((word) => /^--allow-only(=|$)/.test(word)).length > 1)
    warn('warning: only the last --allow-only counts; to use several files, join them into one');
}

function hintFor(flag: string, known: readonly string[]): string {
  const ours = /^-v$/i.test(flag) ? 'version' : ourKeyFor(flag);
  if (ours === 'listen') return '; give the address with no flag, such as 127.0.0.1:8080';
  if (ours === 'users')
    return '; put a login before the address, as in user:pass@127.0.0.1:8080, or use --users=FILE';
  return ours ? ` (did you mean "--${ours}"?)` : nearMiss(flag, known);
}

export function refuseUnknownFlags(words: readonly string[], flags: Flags): void {
  const name = words.find((word) => word.startsWith('-'))?.replace(/=.*/s, '');
  if (name === undefined) return;
  const known = flags.map(([each]) => `--${each}`);
  if (known.includes(name))
    throw new UsageError(`${name} takes no value; write just ${name}, or leave it out`);
  throw new UsageError(`unknown option ${quote(name)}${hintFor(name, known)}`);
}

export function refuseMisplacedFlags(command: string, options: Options): void {
  const firstGiven = (flags: Flags): string | undefined =>
    flags.find(([name]) => options[name] !== undefined)?.[0];
  for (const [owner, info] of Object.entries(COMMANDS)) {
    const name = owner === command ? undefined : firstGiven(ownFlags(info));
    if (name === undefined) continue;
    const example = info.examples.find((line) => line.includes(`--${name}`));
    const hint =
      name === 'json'
        ? '; for the log, use --log-format=json'
        : hintFor(`--${name}`, []) || (example && `, as in: ${example}`);
    throw new UsageError(`--${name} goes with ${owner}${hint ?? ''}`);
  }

  // `passwd` ignores them, since scripts may give it the proxy's flags.
  const info = command === 'passwd' ? undefined : commandNamed(command);
  const setting = info && !info.takesSettings ? firstGiven([CONFIG_FLAG, ...SETTING_FLAGS]) : undefined;
  if (setting) throw new UsageError(`${command} takes no --${setting}; write: ${synopsisOf(command)}`);
}

/** Whether what stands in the place of the listen address is meant as a config file. A socket may have any name. */
export function isConfigFile(word: string): boolean {
  if (!word.endsWith('.toml')) return false;
  try {
    return !/^[./~]|@/.test(word) || statSync(word).isFile();
  } catch {
    return false;
  }
}
