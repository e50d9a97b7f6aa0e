/** Names a set of people in a sentence. */
import type { Person } from './audience.js';

const MAX_NAMES = 3;

export function listed(names: readonly string[]): string {
  const shown =
    names.length > MAX_NAMES + 1 ? [...names.slice(0, MAX_NAMES), `${names.length - MAX_NAMES} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown.join();
}

/** None for all of them. */
export function describeWho(some: ReadonlySet<Person>, all: readonly Person[]): string | null {
  if (some.size === all.length) return null;
  const labels = (people: readonly Person[]): string[] => [...new Set(people.map(({ label }) => label))];
  const [first] = all;
  if (first?.isAnyone && some.has(first)) {
    // Someone at several places may get both answers.
    const named = new Set(labels([...some]));
    const others = labels(all).filter((label) => !named.has(label));
    return others.length > 0 ? `everyone but ${listed(others)}` : null;
  }
  // Those who stand for anyone of their kind say it all.
  const people = all.filter((each) => some.has(each));
  const anyone = people.filter(({ isAnyone }) => isAnyone);
  const isCovered = ({ isAnyone, asksNameServer, client }: Person): boolean =>
    !isAnyone &&
    anyone.some((each) => (each.asksNameServer ? asksNameServer : !asksNameServer && !client.local));
  return listed(labels(people.filter((each) => !isCovered(each))));
}
