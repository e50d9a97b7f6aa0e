/** What the status page changes, and the settings that this gives. The page reads this file, so it imports nothing. */

/** A rule that was added from the page. */
export interface PageRule {
  readonly id: string;
  readonly action: 'allow' | 'block';
  readonly pattern: string;
  /** None means everyone. */
  readonly profile: string | null;
  readonly createdAt: number;
  readonly endsAt: number | null;
}

/** All that was changed from the page. */
export interface Edits {
  /** Oldest first. */
  readonly rules: readonly PageRule[];
  /** Everyone's block lists are lifted until then. */
  readonly pausedUntil: number | null;
}

export interface ChangeOptions {
  /** Closes the tunnels that the change blocks. A rule or pause that ends by itself then does so too. */
  readonly close?: boolean;
}

/** The settings that have no flag and no key in the config file. */
export interface PageValues {
  readonly 'page-rules': readonly PageRule[];
  readonly 'paused-until': number | undefined;
}

export const PAGE_KEYS = { 'page-rules': { shape: 'list' }, 'paused-until': { shape: 'single' } } as const;

/** Leaves out what has ended. */
function editsAt({ rules, pausedUntil }: Edits, now: number): Edits {
  return {
    rules: rules.filter(({ endsAt }) => endsAt === null || endsAt > now),
    pausedUntil: pausedUntil !== null && pausedUntil > now ? pausedUntil : null,
  };
}

export function valuesOf({ rules, pausedUntil }: Edits): PageValues {
  return { 'page-rules': rules, 'paused-until': pausedUntil ?? undefined };
}

export function editsOf(settings: PageValues): Edits {
  return { rules: settings['page-rules'], pausedUntil: settings['paused-until'] ?? null };
}

/** The settings as they will be at that time, if nobody changes them. */
export function settingsAt<T extends PageValues>(settings: T, time: number | undefined): T {
  return time === undefined ? settings : { ...settings, ...valuesOf(editsAt(editsOf(settings), time)) };
}
