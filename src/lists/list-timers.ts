/** When lists are fetched again. */
import { isFromUrl, type LoadStatus } from './list-source.js';

/** A list that could not be fetched is tried again after this long at most. */
const RETRY_MS = 15 * 60_000;
/** A list of the page that has never arrived blocks nothing. It is tried after this long, and then ever more seldom. */
const FIRST_RETRY_MS = 2000;

type Timed = LoadStatus & { readonly location: string; readonly isFromPage?: boolean | undefined };

export const isMissing = ({ isFromPage, standsInFor }: Timed): boolean =>
  isFromPage === true && standsInFor !== undefined;

export class ListTimers {
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private retryTimer: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;

  constructor(
    private readonly refreshAll: () => void,
    private readonly refreshMissing: () => void,
  ) {}

  /** The wait for the next refresh of all lists begins anew with the next `schedule`. */
  restart(): void {
    this.dueAt = Infinity;
  }

  /** It never puts off what is due, so that changes on the page hold up no refresh. */
  schedule(lists: readonly Timed[], everyMs: number): void {
    const fromUrls = lists.filter(isFromUrl);
    const isFailing = fromUrls.some((list) => list.problem !== undefined && !isMissing(list));
    const waitMs = Math.min(
      everyMs,
      isFailing ? RETRY_MS : Infinity,
      Math.max(0, this.dueAt - performance.now()),
    );
    clearTimeout(this.timer);
    this.dueAt = fromUrls.length > 0 ? performance.now() + waitMs : Infinity;
    if (fromUrls.length > 0) this.timer = setTimeout(() => this.refresh(), waitMs);

    if (!lists.some(isMissing)) this.retryMs = FIRST_RETRY_MS;
    else this.retryTimer ??= setTimeout(() => this.retry(), this.retryMs).unref();
  }

  private refresh(): void {
    this.restart();
    this.refreshAll();
  }

  private retry(): void {
    this.retryTimer = undefined;
    this.retryMs = Math.min(2 * this.retryMs, RETRY_MS);
    this.refreshMissing();
  }
}
