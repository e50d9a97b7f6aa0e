import { expect, test } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import { Blocked } from '../../src/routing/blocked.js';
import { Destinations } from '../../src/run/destinations.js';

const error = new Blocked({ rule: { action: 'block', text: '*', source: '--block' } });
const query = (name, more?) => ({
  protocol: 'dns',
  destination: Destination.ofName(name),
  outcome: 'ok',
  ...more,
});
const tunnel = (text, more?) => ({
  protocol: 'connect',
  destination: Destination.parse(text),
  outcome: 'ok',
  ...more,
});
const BLOCKED = { outcome: 'blocked', error };
const listed = (destinations) => destinations.refusals().map(({ destination }) => String(destination));

test('a refused name is trouble once, and is listed unless it was blocked on a port too', () => {
  const destinations = new Destinations();
  const news = ['b.test', 'b.test', 'a.test'].map((name) => destinations.add(query(name, BLOCKED)));
  expect([news, listed(destinations)]).toEqual([
    [true, false, true],
    ['a.test', 'b.test'],
  ]);
  destinations.add(tunnel('a.test:443', BLOCKED));
  expect(listed(destinations)).toEqual(['a.test:443', 'b.test']);
});

test('a query that is answered is neither learned nor listed', () => {
  const destinations = new Destinations();
  const wouldBlock = { destination: Destination.ofName('b.test'), rule: '*' };
  expect([query('a.test'), query('b.test', { wouldBlock })].map((event) => destinations.add(event))).toEqual([
    false,
    false,
  ]);
  expect([destinations.reached.size, listed(destinations)]).toEqual([0, []]);
});

test('a refused name that is reached later is marked so', () => {
  const destinations = new Destinations();
  for (const event of [query('a.test', BLOCKED), tunnel('a.test:22')]) destinations.add(event);
  expect(destinations.refusals()).toMatchObject([{ wasReachedLater: true }]);
});
