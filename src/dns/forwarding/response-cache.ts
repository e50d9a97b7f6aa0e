import type { ParsedResponse } from '../../wire/dns/response.js';
import type { Resolved } from '../resolver.js';

/** What a server said, and when. It holds no verdict, as that depends on who asks. */
export interface Forwarded {
  readonly response: ParsedResponse;
  readonly addresses: readonly Resolved[];
  /** On the clock of `performance.now()`. */
  readonly receivedAt: number;
}

const CACHE_LIMITS = { responses: 20_000, bytes: 16 * 2 ** 20 };
/** About what the objects beside the records take. */
const OVERHEAD_BYTES = { response: 600, entry: 100 };

function sizeOf({ response: { records, ttlsAt, aliases }, addresses }: Forwarded): number {
  const entries = ttlsAt.length + aliases.length + addresses.length;
  const names = aliases.reduce((sum, { length }) => sum + length, 0);
  return OVERHEAD_BYTES.response + records.length + names + entries * OVERHEAD_BYTES.entry;
}

/** Keeps responses for their TTL. When full, it drops the oldest. */
export class ResponseCache {
  private readonly responses = new Map<string, Forwarded>();
  private bytes = 0;

  constructor(private readonly limits = CACHE_LIMITS) {}

  get(key: string, now: number): Forwarded | undefined {
    const found = this.responses.get(key);
    return found && now - found.receivedAt < 1000 * found.response.ttl ? found : undefined;
  }

  keep(key: string, forwarded: Forwarded): void {
    this.drop(key);
    if (forwarded.response.ttl === 0) return;
    this.responses.set(key, forwarded);
    this.bytes += sizeOf(forwarded);
    if (this.isWithin(1)) return;
    // Many at once, since each new walk over a map steps over all that were deleted before.
    for (const oldest of this.responses.keys()) {
      this.drop(oldest);
      if (this.isWithin(0.95)) break;
    }
  }

  private isWithin(share: number): boolean {
    return this.responses.size <= share * this.limits.responses && this.bytes <= share * this.limits.bytes;
  }

  private drop(key: string): void {
    const found = this.responses.get(key);
    if (found) this.bytes -= sizeOf(found);
    this.responses.delete(key);
  }
}
