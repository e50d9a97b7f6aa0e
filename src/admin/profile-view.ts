/** What `/api/profiles` gives. The page reads this file, so it imports nothing. */

/** The keys of a `[profiles.NAME]` table. A list of one is a list here too. */
export interface ProfileKeys {
  readonly users?: readonly string[];
  readonly groups?: readonly string[];
  readonly clients?: readonly string[];
  readonly ports?: readonly number[];
  readonly hours?: readonly string[];
  readonly block?: readonly string[];
  readonly allow?: readonly string[];
  /** Those that are switched on, without their secrets. */
  readonly 'block-list'?: readonly string[];
  readonly 'allow-list'?: readonly string[];
  /** The path as the config file has it. A profile of the page cannot have one. */
  readonly 'allow-only'?: string;
  readonly 'report-only'?: boolean;
  readonly quota?: string;
  readonly [key: string]: unknown;
}

/** One entry of `hours`, as it was read. Both times count from the midnight before it begins. */
export interface SpanView {
  readonly text: string;
  /** Monday is 0. */
  readonly days: readonly number[];
  readonly fromMs: number;
  readonly toMs: number;
}

export interface ProfileView {
  readonly name: string;
  readonly source: 'config' | 'page';
  /** The page has a profile of this name too, which gives way to the config's. */
  readonly shadows: boolean;
  /** They can be sent back as they are. */
  readonly settings: ProfileKeys;
  /** The users and devices that it names, and that do not exist. */
  readonly unknown: readonly string[];
  readonly spans: readonly SpanView[];
  readonly inForce: boolean;
  /** When `inForce` next changes. */
  readonly changesAt: number | null;
  /** The next time of day at which its hours end. */
  readonly usualEndAt: number | null;
  readonly override: {
    readonly inForce: boolean;
    readonly createdAt: number;
    readonly endsAt: number;
  } | null;
}
