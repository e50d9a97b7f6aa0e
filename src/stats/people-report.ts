/** The JSON of the admin API about people and named devices. The page reads this file, so it imports nothing. */

/** `/api/devices` */
export interface NamedDevice {
  readonly name: string;
  readonly addresses: readonly string[];
  /** The config file defines it. */
  readonly readOnly: boolean;
  /** The page has a device of this name too, which gives way to the config's. */
  readonly shadows?: true;
  /** Those that have its name among their `clients`. */
  readonly profiles: readonly string[];
}

/** `/api/unnamed-devices` has one for each of the latest addresses with no name. */
export interface UnnamedDevice {
  readonly address: string;
  /** From `[hosts]` or `--local-dns`. */
  readonly suggestion: string | null;
}

export interface QuotaStatus {
  /** In bytes, as is `used`. */
  readonly limit: number;
  readonly used: number;
  readonly period: 'day' | 'week' | 'month';
  readonly renewsAt: number;
  /** None for everyone's quota. */
  readonly profile: string | null;
}

/** A person's profiles in force, and their use against their limits. */
export interface PersonStatus {
  /** A user's name, a client's address or its /64, or the first address of a named device. */
  readonly person: string;
  readonly user: string | null;
  /** Only for a named device. */
  readonly device?: string | undefined;
  /** Those that they came from, the latest first, and then those that the settings give them. */
  readonly addresses: readonly string[];
  readonly profiles: readonly string[];
  /** Those of them that hold at only some of their addresses or ports. */
  readonly partialProfiles: readonly string[];
  /** Until their next login, the profiles of their groups are missing. */
  readonly hasUnknownGroups?: boolean;
  readonly quotas: readonly QuotaStatus[];
  /** Bytes a second. */
  readonly rate: number | null;
  /** Counted only while some limit holds for the person. */
  readonly connections: number;
  readonly connectionLimit: number | null;
}

/** `/api/people` */
export interface PersonReport extends PersonStatus {
  /** None if they were not among those whose figures were kept. */
  readonly traffic: {
    readonly requests: number;
    readonly blocked: number;
    readonly bytesUp: number;
    readonly bytesDown: number;
    readonly mostBlocked: readonly { readonly host: string; readonly requests: number }[];
    /** False if their figures may not have been kept for a part of the period. */
    readonly isWhole: boolean;
  } | null;
}
