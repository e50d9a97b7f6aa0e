/** Finds who gets another answer than the expected one: for which part of a pattern, why, and from when. */
import type { Settings } from '../../config/layers.js';
import type { Inquiry, Moment } from './answers.js';
import type { Person } from './audience.js';
import type { Models } from './models.js';
import type { Answer, Difference } from './outcome.js';
import { MAX_SAMPLES, type Sample } from './samples.js';
import { type Subject, Week } from './week.js';
import { describeWho, listed } from './who.js';

/** Each group is asked about the present. Later moments get what is left of `questions`. */
const MAX = { groups: 200, moments: 64, questions: 40_000, differences: 20 };

export interface Search extends Subject {
  readonly people: readonly Person[];
  readonly pattern: string;
  /** The profile that the expected answer should come from. */
  readonly profile: string | null;
  readonly expected: Answer['decision'];
}

/** The answer for one sample, with the time for which it holds. */
interface Found extends Answer, Pick<Difference, 'from' | 'until'> {
  readonly sample: Sample;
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

/** The first stretch of time in which the answer is not the expected one. */
async function firstDifference(
  inquiry: Inquiry,
  sample: Sample,
  moments: readonly Moment[],
  { expected, profile }: Search,
): Promise<Found | undefined> {
  let found: Found | undefined;
  let beganIdle = false;
  let laterCause: string | undefined;
  const ended = (first: Found, until: number | null): Found =>
    laterCause ? { ...first, cause: `${first.cause}, and later ${laterCause}`, until } : { ...first, until };
  for (const [index, moment] of moments.entries()) {
    const time = index === 0 ? null : (moment.time ?? null);
    const isIdle = profile !== null && !moment.asker.profiles.includes(profile);
    // Nobody expects a profile's rule to hold outside its hours. It is only said if that is the case now.
    if (isIdle && index > 0 && !found) continue;
    await inquiry.giveWay();
    const answer = await inquiry.answer(moment, sample);
    if (found && (answer.decision === expected || isIdle !== beganIdle)) return ended(found, time);
    // Else the end of a bedtime would read as the time at which a quota is renewed.
    if (found?.cause && answer.cause && answer.cause !== found.cause && !isIdle) laterCause ??= answer.cause;
    if (found || answer.decision === expected) continue;
    const idle = isIdle && { cause: `as profile ${profile} is not in force`, rule: null, remedy: null };
    found = { ...answer, ...idle, sample, from: time, until: null };
    beganIdle = isIdle;
  }
  return found && ended(found, null);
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
    const found = await firstDifference(inquiry, sample, moments, search);
    const key = JSON.stringify([found?.cause, found?.from, found?.until]);
    if (found && !byAnswer.get(key)?.push(found)) byAnswer.set(key, [found]);
  }
  return [...byAnswer.values()].map((same) => summed(same[0], same, asked, search.pattern));
}

const byUrgency = (a: Omit<Difference, 'who'>, b: Omit<Difference, 'who'>): number =>
  (a.from ?? 0) - (b.from ?? 0) || Number(a.part !== null) - Number(b.part !== null);

export async function findDifferences(
  inquiry: Inquiry,
  models: Models,
  settings: Settings,
  search: Search,
): Promise<Difference[]> {
  const hasQueries = search.samples.some(isForQuery);
  const asked = search.people.filter(({ asksNameServer }) => hasQueries || !asksNameServer);
  const groups = groupsOf(asked);
  if (groups.splice(MAX.groups).length > 0)
    inquiry.notes.add('There are too many different people to check them all.');
  if (search.samples.length >= MAX_SAMPLES) inquiry.notes.add('There are too many hosts to check them all.');
  const share = Math.floor(MAX.questions / (groups.length * search.samples.length));
  const week = new Week(inquiry, models, settings, search, Math.max(1, Math.min(share, MAX.moments)));
  const merged = new Map<string, { difference: Omit<Difference, 'who'>; people: Person[] }>();
  for (const group of groups) {
    const moments = await week.momentsOf(group[0]);
    for (const difference of await differencesFor(inquiry, group[0], moments, search)) {
      const key = JSON.stringify(difference);
      merged.set(key, { difference, people: [...(merged.get(key)?.people ?? []), ...group] });
    }
  }
  return [...merged.values()]
    .sort((a, b) => byUrgency(a.difference, b.difference))
    .slice(0, MAX.differences)
    .map(({ difference, people }) => ({ ...difference, who: describeWho(new Set(people), asked) }));
}
