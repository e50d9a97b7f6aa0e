/**
 * Node resets ignored signals, raises the limit on open files and fills closed standard descriptors before our first
 * line runs. This finds out what they were: exactly from a note, or else as far as the parent process shows it.
 */
import { constants } from 'node:os';
import { basename } from 'node:path';
import { toBytes } from '../bytes.js';
import { entriesOf, programOf, readProc } from '../proc.js';

/** The shell lines at the top of the single file set this; see scripts/bundle.mjs. */
const NOTE = 'LEPROXY_START';
/** What that shell adds to the environment. */
const ADDED_BY_SHELL = /^(?:PWD|OLDPWD|SHLVL|_)=/;
const SHELL = /^(?:a|ba|da|k|mk|z)?sh$/;
/** These run a program with the limits that they have. */
const PLAIN_WRAPPERS = ['env', 'nice', 'nohup', 'setsid', 'time', 'timeout'];
const { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTTOU, SIGUSR1, SIGUSR2, SIGALRM, SIGPIPE } = constants.signals;

export interface StartState {
  /** Each is `NAME=value`, in bytes. */
  readonly variables: readonly string[];
  readonly ignoredSignals: readonly number[];
  /** The soft limit, if it was lower than it is now. */
  readonly openFiles: number | undefined;
  /** Those of 0, 1 and 2 that were not open. */
  readonly closed: readonly number[];
}

export const nameOf = (variable: string): string => variable.slice(0, variable.indexOf('='));

export const valueIn = (variables: readonly string[], name: string): string | undefined =>
  variables.find((variable) => variable.startsWith(`${name}=`))?.slice(name.length + 1);

/** Node leaves the real-time signals alone, so these are the first 31. */
function ignoredIn(status = ''): number[] {
  const mask = parseInt(/^SigIgn:\s*\w*(\w{8})$/m.exec(status)?.[1] ?? '0', 16);
  return Array.from({ length: 31 }, (_, bit) => bit + 1).filter((signal) => mask & (1 << (signal - 1)));
}

/** With another hard limit than ours, they are not the limits that we were given. */
function lowerLimitIn(limits: string | undefined): number | undefined {
  const read = (text = ''): number[] =>
    /^Max open files +(\d+) +(\d+)/m.exec(text)?.slice(1).map(Number) ?? [];
  const [[soft = Infinity, hard], [ourSoft = 0, ourHard]] = [read(limits), read(readProc('self', 'limits'))];
  return hard === ourHard && soft < ourSoft ? soft : undefined;
}

function fromNote(note: string, variables: readonly string[]): StartState {
  const list = Buffer.from(/^Variables:([^]*)/m.exec(note)?.[1] ?? '', 'base64').toString('latin1');
  const saved = entriesOf(list);
  const names = new Set(saved.map(nameOf));
  // A line end follows a list that is complete.
  const isStray = (variable: string): boolean => /(?:^|\0)\n$/.test(list) && ADDED_BY_SHELL.test(variable);
  return {
    variables: [...variables.filter((entry) => !names.has(nameOf(entry)) && !isStray(entry)), ...saved],
    ignoredSignals: ignoredIn(note),
    openFiles: lowerLimitIn(note),
    closed: [0, 1, 2].filter((fd) => note.includes(`Closed:${fd} `)),
  };
}

/**
 * Many programs ignore a signal for themselves alone: `time` and system(3) SIGINT, Python SIGPIPE, bash SIGQUIT, and
 * a shell with job control SIGTERM. Only those count that a child is sure to get.
 */
function ignoredByParent(): number[] {
  const ignored = ignoredIn(readProc(process.ppid, 'status'));
  const program = programOf(process.ppid);
  const handedDown = [SIGHUP];
  if (SHELL.test(program)) {
    handedDown.push(SIGINT, SIGUSR1, SIGUSR2, SIGALRM, SIGPIPE);
    if (!ignored.includes(SIGTTOU)) handedDown.push(SIGTERM, ...(program === 'dash' ? [SIGQUIT] : []));
  }
  return ignored.filter((signal) => handedDown.includes(signal));
}

function fromParent(variables: readonly string[]): StartState {
  // bash and zsh set `_` to the program that they start. Under any other parent it stays as it was.
  const started = valueIn(variables, '_');
  const ofParent = readProc(process.ppid, 'environ');
  const isStale = ofParent !== undefined && started === valueIn(entriesOf(ofParent), '_');
  const program = basename(started ?? '');
  const ours = [process.argv0, process.argv[1] ?? ''].map((path) => toBytes(basename(path)));
  // Another program, such as prlimit or a script that ends in `exec`, may have raised the limit.
  const hasParentsLimit = isStale || [...ours, ...PLAIN_WRAPPERS].includes(program);
  return {
    variables,
    ignoredSignals: [
      ...new Set([...ignoredByParent(), ...(program === 'nohup' && !isStale ? [SIGHUP] : [])]),
    ],
    openFiles: hasParentsLimit ? lowerLimitIn(readProc(process.ppid, 'limits')) : undefined,
    closed: [],
  };
}

export function readStartState(): StartState {
  const environ = readProc('self', 'environ');
  const all = environ
    ? entriesOf(environ)
    : Object.entries(process.env).map(([name, value = '']) => toBytes(`${name}=${value}`));
  const variables = all.filter((variable) => variable.indexOf('=') > 0 && nameOf(variable) !== NOTE);
  const note = valueIn(all, NOTE);
  return note?.includes(`For:${process.pid} `) ? fromNote(note, variables) : fromParent(variables);
}
