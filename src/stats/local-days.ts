export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
/** Every time zone is a whole number of these away from UTC. */
const QUARTER_MS = HOUR_MS / 4;
const FURTHEST_AHEAD_MS = 14 * HOUR_MS;

/** Dates are written as 2026-12-23, so they sort as text. */
export function addDays(date: string, days: number): string {
  return new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
}

/** The days of one time zone. */
export class LocalDays {
  private readonly format: Intl.DateTimeFormat;

  /** @param timeZone Without it, the system's. */
  constructor(timeZone?: string) {
    this.format = new Intl.DateTimeFormat('en', {
      timeZone,
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
    });
  }

  dateOf(time: number): string {
    const parts = this.format.formatToParts(time);
    return ['year', 'month', 'day'].map((name) => parts.find(({ type }) => type === name)?.value).join('-');
  }

  startOf(date: string): number {
    let time = Date.parse(date) - FURTHEST_AHEAD_MS;
    while (this.dateOf(time) < date) time += QUARTER_MS;
    return time;
  }
}
