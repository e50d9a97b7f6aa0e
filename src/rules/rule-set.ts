import type { Address } from '../net/address.js';
import { ANY_PORT, type Destination } from '../net/destination.js';
import type { HostList } from './host-list.js';
import { Flag, formatEntry } from './list-entry.js';
import { ListIndex, type ListMatch } from './list-index.js';
import type { List } from './list-parser.js';
import type { Subject } from './lookup-keys.js';
import {
  ANY_HOST,
  blocksOnlyPorts,
  coversPort,
  parsePatterns,
  parseStoredPatterns,
  type Pattern,
} from './pattern.js';
import { PatternIndex } from './pattern-index.js';
import { byPrecedence, decisionOf, keepPortClosed, type Match, NO_RULE, Step } from './precedence.js';
import { type Decision, PAGE_SOURCE, type Rule } from './rule.js';

/** @internal */
export interface AllowOnly {
  readonly path: string;
  readonly hosts: HostList;
}

export interface RuleSources {
  /** Patterns like those of `--block`. */
  readonly block?: readonly string[];
  readonly allow?: readonly string[];
  /** @internal */
  readonly lists?: readonly List[];
  /** @internal */
  readonly allowOnly?: AllowOnly | undefined;
  /** @internal */
  readonly profile?: string;
  /** @internal Rules from the status page, oldest first. */
  readonly page?: readonly PagePattern[];
}

/** @internal */
export interface PagePattern {
  readonly action: Rule['action'];
  readonly pattern: string;
}

const NO_ENTRIES: readonly ListMatch[] = [];

const indexOf = (lists: readonly List[]): ListIndex | undefined =>
  lists.length > 0 ? new ListIndex(lists) : undefined;

function flagMatches(action: Rule['action'], text: string): Match[] {
  const rule = { action, text, source: `--${action}` };
  return parsePatterns(text).map((pattern) => {
    const step = pattern.host.kind === 'any' ? Step.anyHostFlag : Step.hostFlag;
    return { rule, pattern, step, cancelled: false };
  });
}

function pageMatches({ action, pattern: text }: PagePattern): Match[] {
  const rule = { action, text, source: PAGE_SOURCE };
  return parseStoredPatterns(text).map((pattern) => ({ rule, pattern, step: Step.page, cancelled: false }));
}

function listMatch(match: ListMatch, action: Rule['action'], step: number, cancelled = false): Match {
  const rule = { action, text: formatEntry(match), source: `${match.source}:${match.line}` };
  return { rule, pattern: match.pattern, step, cancelled, list: match.list };
}

/** A listed host ranks last, so its line lifts no block. An unlisted one is blocked, unless an allow names it. */
function allowOnlyMatch({ path, hosts }: AllowOnly, subject: Subject): Match {
  const entry = hosts.find(subject);
  const rule: Rule = entry
    ? { action: 'allow', text: entry, source: path }
    : { action: 'block', text: `--allow-only=${path}`, source: '--allow-only' };
  const pattern = (subject.resolved && hosts.deniedRangeOf(subject)) || ANY_HOST;
  return { rule, pattern, step: entry ? Step.listed : Step.unlisted, cancelled: false };
}

/** As in Adblock: an exception cancels entries however specific they are, unless only they are important. */
function applyExceptions(found: readonly ListMatch[]): Match[] {
  const weight = ({ flags }: ListMatch): number => (flags & (Flag.important | Flag.dnsrewrite) ? 2 : 1);
  const strongest = (exception: boolean): number =>
    found.reduce(
      (most, match) =>
        Boolean(match.flags & Flag.exception) === exception ? Math.max(most, weight(match)) : most,
      0,
    );
  const [exception, block] = [strongest(true), strongest(false)];
  return found.map((match) =>
    match.flags & Flag.exception
      ? listMatch(match, 'allow', Step.exception, block === 0 || weight(match) < block)
      : listMatch(match, 'block', Step.blockList, weight(match) <= exception),
  );
}

/**
 * Block and allow rules.
 *
 * @example new RuleSet({ block: ['*'], allow: ['example.com'] }).check(destination).allowed
 */
export class RuleSet {
  private readonly addressRulePorts: Pattern['ports'][];
  private readonly flags: PatternIndex<Match>;
  private readonly allowLists: ListIndex | undefined;
  private readonly blockLists: ListIndex | undefined;
  private readonly allowOnly: AllowOnly | undefined;
  /** @internal */
  readonly isEmpty: boolean;
  private readonly profile: string | undefined;

  constructor(sources: RuleSources) {
    const { block = [], allow = [], lists = [], page = [] } = sources;
    const flags = [
      ...page.flatMap(pageMatches).reverse(),
      ...block.flatMap((text) => flagMatches('block', text)),
      ...allow.flatMap((text) => flagMatches('allow', text)),
    ];
    const blockLists = lists.filter(({ kind }) => kind !== 'allow-list');
    this.profile = sources.profile;
    this.flags = new PatternIndex(flags);
    this.allowLists = indexOf(lists.filter(({ kind }) => kind === 'allow-list'));
    this.blockLists = indexOf(blockLists);
    this.allowOnly = sources.allowOnly;
    this.isEmpty = flags.length === 0 && lists.length === 0 && !this.allowOnly;

    const blocking = [
      ...flags.filter(({ rule }) => rule.action === 'block'),
      ...blockLists.flatMap(({ patterns }) => patterns),
      ...(this.allowOnly?.hosts.deniedRanges ?? []).map((pattern) => ({ pattern })),
    ];
    this.addressRulePorts = blocking.flatMap(({ pattern }) =>
      pattern.host.kind === 'range' ? [pattern.ports] : [],
    );
    if (blockLists.some(({ prefixes }) => prefixes[4].size + prefixes[6].size > 0))
      this.addressRulePorts.push(undefined);
  }

  /** @internal Whether a rule may block some address on this port. */
  blocksAddresses(port: number): boolean {
    return this.addressRulePorts.some((ports) => coversPort(ports, port));
  }

  /** @internal */
  get hasBlockLists(): boolean {
    return this.blockLists !== undefined;
  }

  /** Decides on a destination as it is given; a name is not resolved. */
  check(destination: Destination): Decision {
    return this.isEmpty ? NO_RULE : decisionOf(this.matches(destination));
  }

  /** @internal The rules that match a destination as it is given, the deciding ones first. */
  matches(destination: Destination): Match[] {
    return this.isEmpty ? [] : keepPortClosed(this.collect(destination));
  }

  /** @internal The address rules that match, the deciding ones first. */
  addressMatches(address: Address, port: number): Match[] {
    if (this.isEmpty) return [];
    return this.collect({ host: address.text, address, port, resolved: true }).filter(
      ({ pattern }) => pattern.host.kind === 'range',
    );
  }

  private collect(subject: Subject): Match[] {
    const { port } = subject;
    let matches = this.flags.matches(subject);
    if (port === ANY_PORT)
      matches = matches.filter(
        ({ rule, pattern }) => rule.action === 'allow' || !blocksOnlyPorts(pattern, port),
      );
    for (const match of this.allowLists?.matches(subject) ?? NO_ENTRIES)
      matches.push(listMatch(match, 'allow', Step.allowList));
    if (this.allowOnly) matches.push(allowOnlyMatch(this.allowOnly, subject));
    const blocking = this.blockLists?.matches(subject) ?? NO_ENTRIES;
    if (matches.length + blocking.length === 0) return matches;
    const all = (blocking.length > 0 ? matches.concat(applyExceptions(blocking)) : matches).sort(
      byPrecedence,
    );
    const { profile } = this;
    return profile === undefined ? all : all.map((match) => ({ ...match, rule: { ...match.rule, profile } }));
  }
}

/** @internal Names a rule in a log line or a 403. */
export function describeRule({ text, source, profile }: Rule): string {
  const rule = source.startsWith('--') || source === 'built-in' ? text : `${text} in ${source}`;
  return profile === undefined ? rule : `${rule} of profile ${profile}`;
}
