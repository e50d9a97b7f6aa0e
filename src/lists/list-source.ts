/** Where a list comes from, how it is fetched, and what is known about it once it is loaded. */
import { isUrl } from '../config/values.js';
import type { Connector } from '../connectors/connector.js';
import type { List, ListKind } from '../rules/list-parser.js';

export interface ListLocation {
  readonly kind: ListKind;
  /** The path or URL as it was given. It may hold secrets, so it is never shown. */
  readonly location: string;
}

export interface LoadStatus {
  readonly loadedAt: number;
  /** Why an older copy is in use. */
  readonly problem: string | undefined;
  /** The list at `location`, as it is shown, if that has never arrived. The entries are then none, or those of the list that it replaces. */
  readonly standsInFor?: string | undefined;
}

export interface LoadedList extends List, ListLocation, LoadStatus {}

/** What a kind of list brings to the code that reads, fetches and caches it. */
export interface ContentParser<T> {
  /** Each chunk is valid only until the next is asked for. */
  readonly parse: (chunks: AsyncIterable<Buffer>) => Promise<T>;
  /** Throws if what a server sent must not replace the last good copy. */
  readonly checkDownload: (content: T, lastGood: T | undefined) => void;
}

export interface ListSource extends ListLocation {
  /** The location as it is shown. */
  readonly source: string;
  /** The copy that is in force. */
  readonly previous: LoadedList | undefined;
  /** Neither the config file nor a flag names it. */
  readonly isFromPage?: boolean | undefined;
}

/** `start` gives up early on a server if there is a copy, `refresh` does not, and `offline` fetches only what has no copy. */
export type LoadMode = 'start' | 'refresh' | 'offline';

export interface DownloadLimits {
  /** How long the server may be silent. */
  readonly silenceMs: number;
  readonly totalMs: number;
}

export interface ListContext {
  readonly mode: LoadMode;
  readonly connector: Connector;
  readonly connectTimeout: number;
  /** In place of those of the mode. */
  readonly limits?: DownloadLimits | undefined;
  readonly cacheDir: string | undefined;
  readonly progress: ((message: string) => void) | undefined;
}

export const isFromUrl = ({ location }: { readonly location: string }): boolean => isUrl(location);

export const isSameList = (a: ListLocation, b: ListLocation): boolean =>
  a.kind === b.kind && a.location === b.location;
