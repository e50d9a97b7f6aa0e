import { copyOf } from '../net/text.js';
import type { Answer, Lookup } from './answer.js';
import { type Addresses, lookupError, shareLookups } from './resolver.js';

const MAX_NAMES = 10_000;
/** Addresses and aliases together. */
const MAX_RECORDS = 50_000;
/** How long a dial that has failed with one family waits for the other's addresses. */
const LATE_MS = 2000;

/** The addresses of a name share their aliases. */
const recordsIn = (addresses: Addresses = []): number =>
  addresses.length + (addresses[0]?.aliases?.length ?? 0);

function withLate({ addresses, complete }: Answer): Addresses {
  if (!complete) return addresses;
  const late = new Promise<Addresses>((resolve) => {
    const timer = setTimeout(resolve, LATE_MS, []);
    void complete.then((whole) => {
      clearTimeout(timer);
      resolve(whole.addresses.filter(({ text }) => !addresses.some((early) => early.text === text)));
    });
  });
  return Object.assign([...addresses], { late });
}

/** Keeps answers until they expire, and has one look-up under way for each name. When full, it drops the oldest. */
export class NameCache {
  private readonly answers = new Map<string, Answer>();
  private recordCount = 0;

  /** Looks the name up, and keeps the answer. */
  readonly lookUp: (name: string) => Promise<Addresses>;

  constructor(lookup: Lookup) {
    this.lookUp = shareLookups(async (name) => {
      const answer = await lookup(name);
      const addresses = withLate(answer);
      this.keep(name, { addresses, expires: answer.expires });
      void answer.complete?.then((complete) => this.keep(name, complete));
      if (addresses.length === 0) throw lookupError(undefined);
      return addresses;
    });
  }

  /** An empty list says that the name is unknown. */
  get(name: string, now: number): Addresses | undefined {
    const answer = this.answers.get(name);
    return answer && answer.expires > now ? answer.addresses : undefined;
  }

  private keep(name: string, { addresses, expires }: Answer): void {
    if (expires <= performance.now()) return;
    this.drop(name);
    this.answers.set(copyOf(name), { addresses, expires });
    this.recordCount += recordsIn(addresses);
    for (const oldest of this.answers.keys()) {
      if (this.answers.size <= MAX_NAMES && this.recordCount <= MAX_RECORDS) break;
      this.drop(oldest);
    }
  }

  private drop(name: string): void {
    this.recordCount -= recordsIn(this.answers.get(name)?.addresses);
    this.answers.delete(name);
  }
}
