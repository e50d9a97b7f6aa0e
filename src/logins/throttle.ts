import { networkOf } from '../net/client.js';
import { ProxyError } from '../net/proxy-error.js';
import { remember } from '../net/remember.js';

/** How many wrong passwords an address may send before it is slowed down. */
export const FREE_FAILURES = 10;
const PAUSE_MS = { first: 250, longest: 2000 };
const FORGET_AFTER_MS = 10 * 60_000;
/** Shorter than the default handshake timeout, so that the client gets an answer before it is cut off. */
const MAX_WAIT_MS = 8000;
/** Such a check may itself take seconds. */
const MAX_WAIT_IN_PARALLEL_MS = 5500;
const MAX_WAITING = 256;
const MAX_WAITING_IN_PARALLEL = 1024;
const MAX_ADDRESSES = 50_000;

interface AddressState {
  failures: number;
  failedAt: number;
  waiting: number;
  /** Settles when the last queued check has ended. */
  queue: Promise<unknown>;
  parallel?: ParallelChecks;
}

interface ParallelChecks {
  waiting: number;
  /** Settles when the last queued check has begun. */
  queue: Promise<unknown>;
  readonly running: Set<Promise<unknown>>;
}

function freeFailuresLeft(state: AddressState): number {
  if (performance.now() - state.failedAt > FORGET_AFTER_MS) state.failures = 0;
  return FREE_FAILURES - state.failures;
}

const tooMany = (): ProxyError =>
  new ProxyError('overloaded', 'too many login attempts from this address', { side: 'client' });

/** A fault that may be how a wrong password is answered. A check that throws it counts as a failure. */
export class PossibleRefusal extends ProxyError {}

function countFailure(state: AddressState): void {
  state.failures++;
  state.failedAt = performance.now();
}

type Check = () => boolean | Promise<boolean>;

/** Slows guessing, in such a way that guessing in parallel gains nothing. */
export class Throttle {
  private readonly states = new Map<string, AddressState>();

  /** The checks of one address run one at a time. */
  async run(address: string | undefined, check: Check): Promise<boolean> {
    return this.runInTurn(this.stateOf(address), performance.now(), check);
  }

  /** For checks that wait for another machine. As many run at once as the address has free failures left. */
  async runInParallel(address: string | undefined, check: Check): Promise<boolean> {
    const [state, arrivedAt] = [this.stateOf(address), performance.now()];
    const parallel = (state.parallel ??= { waiting: 0, queue: Promise.resolve(), running: new Set() });
    const { running } = parallel;
    if (parallel.waiting >= MAX_WAITING_IN_PARALLEL) throw tooMany();
    parallel.waiting++;
    const begun = parallel.queue.then(async () => {
      while (running.size > 0 && running.size >= freeFailuresLeft(state)) await Promise.race(running);
      parallel.waiting--;
      if (freeFailuresLeft(state) <= 0) return { result: this.runInTurn(state, arrivedAt, check) };
      if (performance.now() - arrivedAt > MAX_WAIT_IN_PARALLEL_MS) throw tooMany();
      const result = this.checkAfterPause(state, arrivedAt, check);
      const ended: Promise<unknown> = Promise.allSettled([result]).then(() => running.delete(ended));
      running.add(ended);
      return { result };
    });
    parallel.queue = Promise.allSettled([begun]);
    return (await begun).result;
  }

  private async runInTurn(state: AddressState, arrivedAt: number, check: Check): Promise<boolean> {
    if (state.waiting >= MAX_WAITING) throw tooMany();
    const result = state.queue.then(() => this.checkAfterPause(state, arrivedAt, check));
    state.waiting++;
    state.queue = Promise.allSettled([result]).then(() => state.waiting--);
    return result;
  }

  private async checkAfterPause(state: AddressState, arrivedAt: number, check: Check): Promise<boolean> {
    if (freeFailuresLeft(state) <= 0) {
      // Right passwords wait too. Otherwise a guesser could tell from a missing quick answer that a guess was wrong.
      const pause = Math.min(PAUSE_MS.longest, PAUSE_MS.first * 2 ** ((state.failures - FREE_FAILURES) / 2));
      if (performance.now() + pause - arrivedAt > MAX_WAIT_MS) throw tooMany();
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    try {
      const isRight = await check();
      if (!isRight) countFailure(state);
      return isRight;
    } catch (error) {
      if (error instanceof PossibleRefusal) countFailure(state);
      throw error;
    }
  }

  private stateOf(address: string | undefined): AddressState {
    const key = networkOf(address ?? '');
    const state = this.states.get(key) ?? {
      failures: 0,
      failedAt: 0,
      waiting: 0,
      queue: Promise.resolve(),
    };
    remember(this.states, key, state, MAX_ADDRESSES);
    return state;
  }
}
