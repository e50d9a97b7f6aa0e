/** Ends each override when it has had its time. */
import type { Override } from '../config/household/household.js';
import { OverrideLifetimes } from '../config/household/overrides.js';
import { ignore } from '../net/ignore.js';
import { bootTime, CLOCK_CHECK_MS, storable } from '../state/wrong-clock.js';

export class OverrideTimer {
  private readonly lifetimes: OverrideLifetimes;
  private bootTime = bootTime();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    stored: readonly Override[],
    /** It is to call `follow`, and put the result in force. */
    private readonly onLook: () => Promise<void>,
  ) {
    this.lifetimes = new OverrideLifetimes(stored);
  }

  /** Gives them as they are by the clock, and looks again for as long as one may yet end or come back. */
  follow(overrides: readonly Override[]): Override[] {
    const [now, before] = [storable(Date.now()), this.bootTime];
    this.bootTime = bootTime();
    const followed = this.lifetimes.follow(overrides, now, this.bootTime - before);
    const ends = followed.flatMap(({ hasEnded, endsAt }) => (hasEnded ? [] : endsAt - now));
    // It goes by what it was given too, so that it tries again if the result does not come into force.
    if (overrides.some(({ isOver }) => !isOver)) this.lookIn(Math.min(CLOCK_CHECK_MS, ...ends));
    return followed;
  }

  lookIn(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.onLook().catch(ignore), ms).unref();
  }
}
