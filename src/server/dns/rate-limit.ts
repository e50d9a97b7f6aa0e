export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

const MAX_CLIENTS = 10_000;

/** Counts each client's queries against a rate (GCRA). */
export class RateLimit {
  /** When each client will have earned all that it has taken. */
  private readonly earnedAt = new Map<string, number>();
  private readonly stepMs: number;

  constructor(private readonly rate: Rate) {
    this.stepMs = 1000 / rate.perSecond;
  }

  /** Says whether one more query is within the rate. */
  take(client: string, now: number): boolean {
    const before = this.earnedAt.get(client);
    const earnedAt = Math.max(before ?? now, now) + this.stepMs;
    if (earnedAt - now > this.rate.burst * this.stepMs) return false;
    if (before === undefined && this.earnedAt.size >= MAX_CLIENTS) this.makeRoom(now);
    this.earnedAt.set(client, earnedAt);
    return true;
  }

  /** Forgets those who owe nothing, so that many addresses can neither shut a client out nor free one that floods. */
  private makeRoom(now: number): void {
    for (const [client, at] of this.earnedAt) if (at <= now + this.stepMs) this.earnedAt.delete(client);
    if (this.earnedAt.size > MAX_CLIENTS / 2) this.earnedAt.clear();
  }
}
