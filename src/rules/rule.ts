/** @internal The source of the rules that were made on the status page. */
export const PAGE_SOURCE = 'the status page';

export interface Rule {
  readonly action: 'allow' | 'block';
  readonly text: string;
  /** A flag such as `--block`, a list's `file:line`, `the status page`, or `built-in`. */
  readonly source: string;
  /** @internal The profile that it belongs to. None for everyone's rules. */
  readonly profile?: string;
}

export interface Decision {
  readonly allowed: boolean;
  /** The rule that decided. None if no rule matched. */
  readonly rule: Rule | undefined;
  /** Matching rules that would have decided otherwise. */
  readonly overridden: readonly Rule[];
}
