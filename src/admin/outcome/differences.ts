/** Finds who gets another answer than the expected one: for which part of a pattern, why, and from when. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Settings } from '../../config/layers.js';
import { clockOf } from '../../config/timezone.js';
import { nextChange } from '../../rules/profile-times.js';
import { DAY_MS } from '../../rules/wall-clock.js';
import type { Inquiry, Moment } from './answers.js';
import type { Person } from './audience.js';
import type { Models } from './models.js';
import type { Answer, Difference } from './outcome.js';
import type { Sample } from './samples.js';

const MAX = { groups: 100, moments: 24, differences: 20, names: 3 };
const AHEAD_MS = 7 * DAY_MS;

export interface Search {
  readonly people: readonly Person[];
  readonly pattern: string;
  /** The profile that the expected answer should come from. */
  readonly profile: string | null;
  readonly samples: readonly Sample[];
  readonly expected: Answer['decision'];
  /** None for now. */
  readonly from: number | undefined;
  /** What comes after it is of no interest. */
  readonly until: number | undefined;
}

/** The answer for one sample, with the time for which it holds. */
interface Found extends Answer, Pick<Difference, 'from' | 'until'> {
  readonly sample: Sample;
}

function listed(names: readonly string[]): string {
  const shown =
    names.length > MAX.names + 1 ? [...names.slice(0, MAX.names), `${names.length - MAX.names} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown.join();
}

function describeWho(some: ReadonlySet<Person>, all: readonly Person[]): string | null {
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

/** People who are sure to get the same answers. */
function groupsOf(people: readonly Person[]): [Person, ...Person[]][] {
  const groups = new Map<string, [Person, ...Person[]]>();
  for (const person of people) {
    const { profiles, client, listener, refusal, usedUp } = person;
    const key = JSON.stringify([profiles, client.local, listener, refusal, usedUp]);
    if (!groups.get(key)?.push(person)) groups.set(key, [person]);
  }
  return [...groups.values()];
}

/** The times at which something changes for this person, beginning with the present. */
function timesFor({ profiles, usedUp }: Person, settings: Settings, start: number, end: number): number[] {
  const own = settings.profiles.filter(({ name }) => profiles.includes(name));
  const ends = [
    settings['paused-until'],
    ...settings['page-rules'].map(({ endsAt }) => endsAt),
    ...usedUp.map(({ until }) => until),
  ];
  const clock = clockOf(settings);
  const times = [];
  for (let time = start; time < end && times.length < MAX.moments;) {
    times.push(time);
    const next = [...ends, ...own.map((profile) => nextChange(profile, clock, time))];
    time = Math.min(...next.map((each) => (each && each > time ? each : Infinity)));
  }
  return times;
}

/** The first stretch of time in which the answer is not the expected one. */
async function firstDifference(
  inquiry: Inquiry,
  person: Person,
  sample: Sample,
  moments: readonly Moment[],
  { expected, profile }: Search,
): Promise<Found | undefined> {
  let found: Found | undefined;
  let beganIdle = false;
  for (const [index, moment] of moments.entries()) {
    const time = index === 0 ? null : (moment.time ?? null);
    const inForce = moment.model.router.profiles?.inForce(person.client, person.listener, moment.time);
    const isIdle = profile !== null && !inForce?.includes(profile);
    // Nobody expects a profile's rule to hold outside its hours. It is only said if that is the case now.
    if (isIdle && index > 0 && !found) continue;
    const answer = await inquiry.answer(person, sample, moment);
    if (found && (answer.decision === expected || isIdle !== beganIdle)) return { ...found, until: time };
    if (found || answer.decision === expected) continue;
    const idle = isIdle && { cause: `as profile ${profile} is not in force`, rule: null, remedy: null };
    found = { ...answer, ...idle, sample, from: time, until: null };
    beganIdle = isIdle;
  }
  return found;
}

/** Nobody asks the name server about an address, or about a port. */
const isForQuery = ({ destination, isPlain, text }: Sample): boolean =>
  !destination.address && (isPlain || !text.includes(':'));

/** Makes one difference of the samples that got the same answer. */
function summed(
  first: Found,
  same: readonly Found[],
  asked: readonly Sample[],
  pattern: string,
): Omit<Difference, 'who'> {
  const { decision, cause, rule, from, until } = first;
  const isWhole = asked.every((each) => !each.isPlain || same.some(({ sample }) => sample === each));
  const isSubdomain = ({ sample }: Found): boolean =>
    same.some((other) => sample.text.endsWith(`.${other.sample.text}`));
  const widest = isWhole ? [first] : same.filter((each) => !isSubdomain(each));
  const remedies = widest.flatMap(({ remedy, sample }) =>
    isWhole && remedy?.pattern === sample.text ? { ...remedy, pattern } : (remedy ?? []),
  );
  const part = isWhole ? null : listed(widest.map(({ sample }) => sample.text));
  return { decision, cause, rule, from, until, part, remedies };
}

async function differencesFor(
  inquiry: Inquiry,
  person: Person,
  moments: readonly Moment[],
  search: Search,
): Promise<Omit<Difference, 'who'>[]> {
  const asked = person.asksNameServer ? search.samples.filter(isForQuery) : search.samples;
  const byAnswer = new Map<string, [Found, ...Found[]]>();
  for (const sample of asked) {
    const found = await firstDifference(inquiry, person, sample, moments, search);
    const key = JSON.stringify([found?.cause, found?.from, found?.until]);
    if (found && !byAnswer.get(key)?.push(found)) byAnswer.set(key, [found]);
  }
  return [...byAnswer.values()].map((same) => summed(same[0], same, asked, search.pattern));
}

export async function findDifferences(
  inquiry: Inquiry,
  models: Models,
  settings: Settings,
  search: Search,
): Promise<Difference[]> {
  const start = search.from ?? Date.now();
  const end = Math.min(search.until ?? Infinity, start + AHEAD_MS);
  const hasQueries = search.samples.some(isForQuery);
  const asked = search.people.filter(({ asksNameServer }) => hasQueries || !asksNameServer);
  const groups = groupsOf(asked);
  if (groups.length > MAX.groups) inquiry.notes.add('There are too many different people to check them all.');
  const merged = new Map<string, { difference: Omit<Difference, 'who'>; people: Person[] }>();
  for (const group of groups.slice(0, MAX.groups)) {
    const moments = [search.from, ...timesFor(group[0], settings, start, end).slice(1)].map((time) => ({
      time,
      model: models.lookingUpAt(time, false),
    }));
    for (const difference of await differencesFor(inquiry, group[0], moments, search)) {
      const key = JSON.stringify(difference);
      merged.set(key, { difference, people: [...(merged.get(key)?.people ?? []), ...group] });
    }
    // Traffic goes on meanwhile.
    await nextTurn();
  }
  return [...merged.values()]
    .map(({ difference, people }) => ({ ...difference, who: describeWho(new Set(people), asked) }))
    .sort((a, b) => (a.from ?? 0) - (b.from ?? 0) || Number(a.part !== null) - Number(b.part !== null))
    .slice(0, MAX.differences);
}
