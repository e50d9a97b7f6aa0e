/** The JSON of the routes for lists. The page reads this file, so it imports nothing. */

export interface ListRow {
  readonly id: string;
  /** Without its login and query. A list of the config may also be a file. */
  readonly url: string;
  /** Whether a login or a query was left out. */
  readonly hasSecrets: boolean;
  readonly kind: 'block' | 'allow';
  /** None means everyone. */
  readonly profile: string | null;
  readonly enabled: boolean;
  /** The config file or a flag names it. */
  readonly readOnly: boolean;
  /** These three are `null` while the list is not in force. */
  readonly entries: number | null;
  readonly skipped: number | null;
  readonly loadedAt: number | null;
  /** Why an older copy is in use, or none. */
  readonly problem: string | null;
}

/** `/api/lists/ID` */
export interface ListDetails extends ListRow {
  /** The first entries that match the search. */
  readonly matches: readonly { readonly line: number; readonly text: string }[];
  readonly hasMore: boolean;
  /** The first ones of each reason. */
  readonly skippedLines: readonly { readonly line: number; readonly text: string; readonly reason: string }[];
}
