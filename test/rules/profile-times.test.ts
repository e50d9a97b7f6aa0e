import { expect, test } from 'vitest';
import { parseSpan } from '../../src/rules/hours.js';
import { nextChange, nextUsualEnd } from '../../src/rules/profile-times.js';
import { WallClock } from '../../src/rules/wall-clock.js';

const clock = new WallClock('Europe/Berlin');
const spans = (text) => text.split('; ').map(parseSpan);
const at = (text) => text && clock.parse(text);

// 5 January 2027 is a Tuesday. Summer time begins on 28 March, and ends on 31 October.
test.each([
  ['21:00-07:00', '2027-01-05T20:00', '2027-01-05T21:00'],
  ['21:00-07:00', '2027-01-05T21:00', '2027-01-06T07:00'],
  ['sat,sun', '2027-01-09T12:00', '2027-01-11T00:00'],
  ['tue 08:00-09:00', '2027-01-05T09:00', '2027-01-12T08:00'],
  ['08:00-10:00; 09:00-12:00', '2027-01-05T08:30', '2027-01-05T12:00'],
  ['21:00-07:00', '2027-03-27T22:00', '2027-03-28T07:00'],
  ['02:30-04:00', '2027-03-28T01:00', '2027-03-28T03:00'],
  ['02:30-04:00', '2027-10-31T00:45Z', '2027-10-31T01:00Z'],
  ['daily', '2027-01-05T20:00', undefined],
])('%s, seen from %s, next changes at %s', (hours, from, expected) => {
  expect(nextChange({ hours: spans(hours) }, clock, at(from))).toBe(at(expected));
});

test('an override that ends within the same hours is no change', () => {
  const createdAt = at('2027-01-05T20:00');
  const overrides = [{ inForce: true, createdAt, endsAt: at('2027-01-25T22:00'), hasEnded: false }];
  expect(nextChange({ hours: spans('21:00-07:00'), overrides }, clock, createdAt)).toBe(
    at('2027-01-26T07:00'),
  );
});

test.each([
  ['2027-01-05T19:00', '2027-01-06T07:00'],
  ['2027-01-06T01:00', '2027-01-06T07:00'],
  ['2027-01-08T19:00', '2027-01-09T07:00'],
])('a bedtime that begins at %s usually ends at %s', (from, expected) => {
  expect(nextUsualEnd(spans('sun-thu 21:00-07:00'), clock, at(from))).toBe(at(expected));
});
