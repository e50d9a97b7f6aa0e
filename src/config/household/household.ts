/** What the status page has set up, beside its rules. It is plain data. The page reads this file, so it imports nothing. */

export interface PageProfile {
  readonly name: string;
  /** Its table, as the config file would have it. Its lists are in `Household.lists`. */
  readonly keys: Readonly<Record<string, unknown>>;
}

/** For a time, a profile is suspended or in force, whatever its hours say. */
export interface Override {
  readonly id: string;
  readonly profile: string;
  readonly inForce: boolean;
  readonly createdAt: number;
  readonly endsAt: number;
  /** When it began by the clock as it was before a jump. */
  readonly otherStarts: readonly number[];
  readonly hasEnded: boolean;
  /** It has ended, and no correction of the clock brings it back. */
  readonly isOver: boolean;
}

export interface PageDevice {
  readonly name: string;
  readonly addresses: readonly string[];
}

export interface PageList {
  readonly id: string;
  /** It may hold secrets, so it is never shown whole. */
  readonly url: string;
  readonly kind: 'block' | 'allow';
  /** None means everyone. */
  readonly profile: string | null;
  readonly enabled: boolean;
}

export interface Household {
  readonly profiles: readonly PageProfile[];
  readonly overrides: readonly Override[];
  readonly devices: readonly PageDevice[];
  readonly lists: readonly PageList[];
  /** For everyone. */
  readonly safeSearch: boolean;
}

export const EMPTY_HOUSEHOLD: Household = {
  profiles: [],
  overrides: [],
  devices: [],
  lists: [],
  safeSearch: false,
};
