/** `/api/suggest`. The page reads this file, so it imports nothing. */
export interface Suggestion {
  /** Why the text may not do what was meant. */
  readonly warning: string | null;
  /** The likeliest first. The last is the text as it was given, or the host of a URL. */
  readonly choices: readonly { readonly pattern: string; readonly label: string }[];
}
