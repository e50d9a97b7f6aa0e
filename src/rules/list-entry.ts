/** What a list is made of, whatever its format. */
import { formatAsWritten, type Pattern } from './pattern.js';

export const Flag = {
  /** The name without its subdomains. */
  exact: 1 << 0,
  /** The subdomains without the name. */
  subdomainsOnly: 1 << 1,
  /** A `*` in the name stands for no dot. */
  sameDepth: 1 << 2,
  /** A wildcard that matches no address. */
  namesOnly: 1 << 3,
  /** A range that holds only for destinations that are given as an address. */
  noResolve: 1 << 4,

  /** The line itself says to block, in a format whose lines can also say `pass`. */
  deny: 1 << 5,
  /** The line lets a name pass. It overrules blocks in its own list only. */
  pass: 1 << 6,
  /** A `pass` that comes from giving the name a real address. It allows nothing in an allow list. */
  mapped: 1 << 7,

  /** An Adblock rule. The flags below are its `@@` and its modifiers. */
  adblock: 1 << 8,
  exception: 1 << 9,
  important: 1 << 10,
  badfilter: 1 << 11,
  all: 1 << 12,
  document: 1 << 13,
  dnsrewrite: 1 << 14,
} as const;

export interface Entry {
  readonly pattern: Pattern;
  readonly flags: number;
  /** Names that it leaves out, with their subdomains. */
  readonly denyallow?: readonly string[];
  /** For an entry that follows other rules than the format that it came in. */
  readonly precedence?: Precedence;
  /** What a regular expression costs, if it has no literal text and so runs on every name. */
  readonly widthWithoutLiteral?: number;
}

/** Which entry decides when a list has both a block and a `pass` for a name. */
export type Precedence = 'most-specific' | 'first' | 'last' | 'pass';

/** Whether an entry of a block list blocks, as opposed to cancelling others. */
export const blocks = (flags: number): boolean => !(flags & (Flag.exception | Flag.badfilter | Flag.pass));

/** An entry as a list would spell it. `$badfilter` is left out, so that it reads as the rule that it cancels. */
export function formatEntry({ pattern, flags, denyallow }: Entry): string {
  const text = `${flags & Flag.subdomainsOnly ? '*.' : ''}${formatAsWritten(pattern)}`;
  if (!(flags & Flag.adblock)) return text;
  const modifiers = [
    ...(['all', 'document', 'dnsrewrite', 'important'] as const).filter((name) => flags & Flag[name]),
    ...(denyallow ? [`denyallow=${denyallow.join('|')}`] : []),
  ].join(',');
  const [exception, anchor] = [flags & Flag.exception ? '@@' : '', flags & Flag.exact ? '|' : '||'];
  const body = pattern.host.kind === 'regex' ? `/${text}/` : `${anchor}${text}^`;
  return `${exception}${body}${modifiers && `$${modifiers}`}`;
}
