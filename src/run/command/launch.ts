/**
 * Node can give a program only UTF-8, and neither ignored signals nor a limit. Where the command needs one of these,
 * a shell sets it up and replaces itself with the command.
 */
import { spawnSync } from 'node:child_process';
import { isText, toText } from '../bytes.js';
import { nameOf, type StartState } from './start-state.js';

/** What `spawn` is given. */
export interface Launch {
  readonly words: readonly string[];
  readonly env: Record<string, string>;
}

const [SH, ENV] = ['/bin/sh', '/usr/bin/env'];
/** The kernel takes 128 KiB in one argument or variable. A byte of the script needs at most five. */
const [MAX_ARGUMENT, SCRIPT_PIECE] = [131_071, 26_000];

const quoted = (bytes: string): string => `'${bytes.replaceAll("'", "'\\''")}'`;

const forPrintf = (bytes: string): string =>
  bytes.replace(/[\\\x80-\xff]/g, (byte) => `\\0${byte.charCodeAt(0).toString(8)}`);

/** That of BusyBox has no -S. */
const envSplits = (): boolean =>
  spawnSync(SH, ['-c', `exec ${ENV} -i -S '-- \${A}' ${SH} -c :`], { env: { A: 'a-b=c d' }, stdio: 'ignore' })
    .status === 0;

function direct(words: readonly string[], { variables }: StartState): Launch {
  const pairs = variables
    .map(toText)
    .map((text) => [nameOf(text), text.slice(text.indexOf('=') + 1)] as const);
  return { words: words.map(toText), env: Object.fromEntries(pairs) };
}

/** The script holds the variables, so it travels in the environment, which other users cannot read. */
function shellRunning(script: string, args: readonly string[]): Launch {
  const env: Record<string, string> = {};
  for (let at = 0; at < script.length; at += SCRIPT_PIECE)
    env[`S${at}`] = forPrintf(script.slice(at, at + SCRIPT_PIECE));
  const names = Object.keys(env);
  const pieces = names.map((name) => `"$${name}"`).join(' ');
  return { words: [SH, '-c', `eval "unset ${names.join(' ')}; $(printf %b ${pieces})"`, 'sh', ...args], env };
}

/** The words are in bytes. */
export function planLaunch(words: readonly string[], state: StartState): Launch {
  const { variables, ignoredSignals, openFiles, closed } = state;
  const setUp = [
    ...closed.map((fd) => `exec ${fd}>&-`),
    ...ignoredSignals.map((signal) => `trap '' ${signal}`),
    ...(openFiles === undefined ? [] : [`ulimit -Sn ${openFiles}`]),
  ];
  const firstOdd = words.findIndex((word) => !isText(word));
  if (setUp.length === 0 && firstOdd < 0 && variables.every(isText)) return direct(words, state);

  // A shell drops some variables, adds some and obeys some. So each whole `NAME=value` is the value of another,
  // which `env -S` unpacks in an empty environment. As arguments they would show in ps.
  const carrier = (index: number): string => `V${index.toString(36)}`;
  const unpack = ['--', ...variables.map((_, index) => `\${${carrier(index)}}`)].join(' ');
  const isTakenForVariable = words[0]?.includes('=');
  if (isTakenForVariable || unpack.length > MAX_ARGUMENT || !envSplits()) return direct(words, state);

  const texts = firstOdd < 0 ? words : words.slice(0, firstOdd);
  const script = [
    ...variables.map((variable, index) => `export ${carrier(index)}=${quoted(variable)}`),
    ...setUp,
    `exec ${ENV} -i -S '${unpack}' "$@" ${words.slice(texts.length).map(quoted).join(' ')}`,
  ];
  return shellRunning(script.join('\n'), texts.map(toText));
}
