/** What every list format has in common. */
import type { Entry, Precedence } from '../list-entry.js';

export interface Line {
  readonly number: number;
  /** As it stands in the file. */
  readonly raw: string;
  /** Without its comment, surrounding blanks and trailing separators. Empty for a comment line. */
  readonly text: string;
}

/** The entries of a line, which may be none, or the reason why it is skipped. */
export type LineResult = readonly Entry[] | string;

export interface DeferredLine {
  readonly line: Line;
  readonly result: LineResult;
}

/** What the lines so far have shown about the list as a whole. */
export interface ListHints {
  /** `header` after `[Adblock Plus]` or `! Title:`; `rules` after a line that only an Adblock list would have. */
  adblock: 'header' | 'rules' | undefined;
  /** Set after a rule for page elements, which only a list for browsers has. */
  pageElements?: boolean;
}

/** A form of line that is so common that a regular expression reads it, for speed. It must mean what `read` says. */
export interface Shortcut {
  readonly line: RegExp;
  readonly flags: number;
}

/** A name that needs no normalising, as a capturing group. */
export const NAME = '((?:[a-z\\d_-]{1,63}\\.)+[a-z][a-z\\d-]{1,62})';

/** @param form A regular expression for a whole line, with `NAME` in it. */
export function shortcut(form: string, flags: number, lookahead = ''): Shortcut {
  return { line: new RegExp(`${form}\\r?\\n${lookahead}`, 'y'), flags };
}

/** Reads the lines of one format. Each list gets its own instance, which may keep state between lines. */
export interface Format {
  /** Gives `undefined` for a line that is not in this format. */
  read(line: Line): LineResult | undefined;
  /** While this is true, as inside a section, the format sees each line first, comment lines too. */
  inSection?(): boolean;
  /** The lines whose meaning depended on the rest of the list. */
  finish?(): DeferredLine[];
  /** Tried on the lines that follow one of this format. Leave it out unless such lists are huge. */
  shortcuts?(): readonly Shortcut[] | undefined;
  /** For a format with `pass` entries. The default is `most-specific`. */
  readonly precedence?: Precedence;
}

/** The reasons that `check` gives for skipped lines. */
export const Skip = {
  notAName: 'not a name, address or range',
  noValidName: 'boilerplate, or no valid name',
  unknownService: 'no service that leproxy services lists',
  realAddress: 'maps to a real address',
  path: 'a rule for paths',
  element: 'a rule for page elements',
  someRequests: 'a rule for some requests only',
  unusableRegex: 'a regular expression that is not supported',
  tooManyRegexes: 'over the limit on regular expressions',
  switchedOff: 'a row that is switched off',
  notBlocking: 'a rule that does not block',
} as const;

/** How many lines a format may keep for `finish`. Further ones are decided at once. */
export const MAX_DEFERRED_LINES = 100_000;
