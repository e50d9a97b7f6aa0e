// Overrides on a clock that jumps while the proxy runs.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { OverrideLifetimes, withoutOldest } from '../../src/config/household/overrides.js';

const [HOUR, NOW] = [3_600_000, Date.parse('2027-01-05T12:00Z')];
const OVERRIDE = {
  id: 'a',
  createdAt: NOW,
  endsAt: NOW + HOUR,
  otherStarts: [],
  hasEnded: false,
  isOver: false,
};

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

test.each([-5, 100])('after a jump of %i hours it keeps the time that it had left', (hours) => {
  const lifetimes = new OverrideLifetimes([]);
  const before = lifetimes.follow([OVERRIDE], NOW + HOUR / 2);
  const now = NOW + hours * HOUR;
  expect(lifetimes.follow(before, now, hours * HOUR)).toMatchObject([
    { hasEnded: false, endsAt: now + HOUR / 2 },
  ]);
});

test('it never outlasts its length, and then no clock brings it back', () => {
  const lifetimes = new OverrideLifetimes([]);
  const before = lifetimes.follow([OVERRIDE], NOW);
  vi.advanceTimersByTime(HOUR);
  const after = lifetimes.follow(before, NOW + 1000);
  expect(after).toMatchObject([{ hasEnded: true, endsAt: NOW + 1000 }]);
  expect(new OverrideLifetimes(after).follow(after, NOW)).toEqual(after);
});

test('only so many that have ended are kept', () => {
  const ended = Array.from({ length: 300 }, (_, id) => ({ id, hasEnded: true }));
  expect(withoutOldest([OVERRIDE, ...ended])).toEqual([OVERRIDE, ...ended.slice(100)]);
});
