/**
 * The clock may be wrong, as on a machine that has no clock of its own, and be corrected later. So the clock decides what
 * is in force, but a jump of it deletes nothing. For that there is the time that the process has run, which no clock changes.
 */
import { uptime } from 'node:os';

/** A clock that shows an earlier time has not been set. */
export const EARLIEST_TIME = Date.UTC(1971, 0);

/** Up to this, a step forward is more likely a night with the machine off than a wrong clock. */
export const LONGEST_PLAUSIBLE_STEP_MS = 36 * 3_600_000;

/** A wrong clock is mostly corrected within this time, as a proxy is of no use without a network. */
export const CORRECTION_MS = 3_600_000;

/** Timers stand still while the machine sleeps, so the clock is read this often while something has an end. */
export const CLOCK_CHECK_MS = 1000;

/** It changes only when the clock is set, since the uptime goes on while the machine sleeps. */
export const bootTime = (): number => Date.now() - 1000 * uptime();

/** Earlier releases take a file with a time before 1970 for damaged. */
export const storable = (time: number): number => Math.max(0, time);
