/** The JSON of the admin API about people and named devices. The page reads this file, so it imports nothing. */

export interface NamedDevice {
  readonly name: string;
  readonly addresses: readonly string[];
  /** The config file defines it. */
  readonly readOnly: boolean;
  /** Those that have its name among their `clients`. */
  readonly profiles: readonly string[];
}

export interface UnnamedDevice {
  readonly address: string;
  /** From `[hosts]` or `--local-dns`. */
  readonly suggestion: string | null;
}
