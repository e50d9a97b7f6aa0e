/** Collects the entries and skipped lines of a list. */
import { invalid } from '../net/proxy-error.js';
import { copyOf } from '../net/text.js';
import { type Line, type LineResult, Skip } from './formats/format.js';
import type { ListKind } from './formats/index.js';
import { blocks, type Entry, Flag, formatEntry, type Precedence } from './list-entry.js';
import { noPrefixes, type Prefixes, rangeKey } from './lookup-keys.js';
import { type PackedTable, PackedTableBuilder } from './packed-table.js';
import { formatPattern } from './pattern.js';

export interface SkippedLine {
  readonly line: number;
  readonly text: string;
  readonly reason: string;
}

/** A list as plain data, which can be sent to another process. */
export interface List {
  readonly kind: ListKind;
  /** The path, or the URL without its secrets. */
  readonly source: string;
  /** Names and ranges. */
  readonly table: PackedTable;
  readonly prefixes: Prefixes;
  /** Entries that the table cannot hold, such as those with a wildcard or a port. */
  readonly patterns: readonly (Entry & { readonly line: number })[];
  /** Set if the list has `pass` entries. */
  readonly precedence: Precedence | undefined;
  /** Distinct entries that block, or in an allow list allow. */
  readonly entries: number;
  /** How many entries in `table` block the same name as an earlier one, in another syntax. */
  readonly synonyms: number;
  readonly exceptions: number;
  readonly skipped: number;
  /** A few of `skippedLines`, for a terminal. */
  readonly examples: readonly SkippedLine[];
  /** The first ones of each reason. */
  readonly skippedLines: readonly SkippedLine[];
  /** Only the status page names it, so it opens no guard. */
  readonly isFromPage?: boolean | undefined;
  /** The first line with a name in a legacy code page, which cannot be read. */
  readonly garbledLine: number | undefined;
  /** The first line with a regular expression for which there was no more room. */
  readonly surplusLine: number | undefined;
  /** What its regular expressions without literal text cost together. */
  readonly widthWithoutLiteral: number;
}

const MAX_PATTERNS = 1_000_000;
const MAX_EXAMPLES = { inAll: 8, perReason: 3 };
const MAX_SKIPPED_LINES = { inAll: 200, perReason: 25 };
const GARBLED = /^[^#!;/]*\ufffd/;

/** The first lines of each reason. */
class Sample {
  private readonly lines: SkippedLine[] = [];
  private readonly counts = new Map<string, number>();

  constructor(private readonly limits: typeof MAX_EXAMPLES) {}

  add({ number, raw }: Line, reason: string): void {
    const count = this.counts.get(reason) ?? 0;
    if (this.lines.length === this.limits.inAll || count === this.limits.perReason) return;
    this.counts.set(reason, count + 1);
    this.lines.push({ line: number, text: copyOf(raw.trim().slice(0, 80)), reason });
  }

  sorted(): SkippedLine[] {
    return this.lines.sort((a, b) => a.line - b.line);
  }
}

export class ListBuilder {
  private readonly table = new PackedTableBuilder();
  private readonly prefixes = noPrefixes();
  private readonly patterns = new Map<string, List['patterns'][number]>();
  private readonly examples = new Sample(MAX_EXAMPLES);
  private readonly skippedLines = new Sample(MAX_SKIPPED_LINES);
  private precedence: Precedence | undefined;
  private skipped = 0;
  private garbledLine: number | undefined;
  private surplusLine: number | undefined;

  constructor(
    private readonly kind: ListKind,
    private readonly source: string,
  ) {}

  addName(name: string, flags: number, line: number): void {
    this.table.add(name, flags, line);
  }

  addLine(line: Line, result: LineResult, precedence: Precedence = 'most-specific'): void {
    const garbled = line.text.includes('\ufffd') && GARBLED.test(line.text);
    // In a spreadsheet's row, it may be only a remark that cannot be read.
    if (garbled && (typeof result === 'string' || !/[,;"]/.test(line.text))) this.garbledLine ??= line.number;
    if (result === Skip.tooManyRegexes) this.surplusLine ??= line.number;
    if (typeof result === 'string') return this.skip(line, result);
    if ((result[0]?.flags ?? 0) & Flag.mapped) {
      this.skip(line, Skip.realAddress);
      if (this.kind === 'allow-list') return;
    }
    for (const entry of result) {
      if (entry.flags & Flag.pass) this.precedence ??= entry.precedence ?? precedence;
      this.add(entry, line.number);
    }
  }

  async build(): Promise<List> {
    const { kind, source, prefixes, precedence, skipped, garbledLine, surplusLine } = this;
    const patterns = [...this.patterns.values()];
    const cancelling = kind === 'allow-list' ? Flag.badfilter : Flag.badfilter | Flag.exception | Flag.pass;
    const counts = { entries: 0, synonyms: 0, exceptions: 0 };
    const count = (flags: number): void => {
      if (flags & Flag.mapped) return;
      if (flags & cancelling || (kind === 'allow-list' && precedence && flags & Flag.deny))
        counts.exceptions++;
      else counts.entries++;
    };
    for (const { flags } of patterns) count(flags);
    const table = await this.table.build((flags, earlierFlags) => {
      count(flags);
      if (earlierFlags.length > 0 && blocks(flags) && earlierFlags.some(blocks)) counts.synonyms++;
    });
    return {
      kind,
      source,
      table,
      prefixes,
      patterns,
      precedence,
      ...counts,
      skipped,
      examples: this.examples.sorted(),
      skippedLines: this.skippedLines.sorted(),
      garbledLine,
      surplusLine,
      widthWithoutLiteral: patterns.reduce((sum, entry) => sum + (entry.widthWithoutLiteral ?? 0), 0),
    };
  }

  private add(entry: Entry, line: number): void {
    const { host, ports, service } = entry.pattern;
    // Of equal entries the table keeps the first, which will not do where the last one decides.
    const lastDecides = this.precedence === 'last';
    if (!ports && !service && !entry.denyallow && !lastDecides) {
      if (host.kind === 'name') return this.table.add(host.name, entry.flags, line);
      if (host.kind === 'range') {
        this.prefixes[host.range.family].add(host.range.prefix);
        return this.table.add(rangeKey(host.range), entry.flags, line);
      }
    }
    const key = `${formatEntry(entry)} ${entry.flags}${service ? ` ${formatPattern(entry.pattern)}` : ''}`;
    if (lastDecides || !this.patterns.has(key)) this.patterns.set(key, { ...entry, line });
    if (this.patterns.size > MAX_PATTERNS)
      throw invalid('it has more than a million entries with wildcards or ports');
  }

  private skip(line: Line, reason: string): void {
    this.skipped++;
    this.examples.add(line, reason);
    this.skippedLines.add(line, reason);
  }
}
