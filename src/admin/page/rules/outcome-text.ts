/** Puts into words who gets another answer. The server has worked that out. */
import type { Remedy } from '../../../routing/explanation.js';
import type { Difference, Outcome } from '../../outcome/outcome.js';
import { minuteOf } from '../format.js';
import { currentStatus } from '../state/status.js';

/** In a toast. */
const MAX_SHOWN = 3;
const HALF_A_DAY_MS = 12 * 3_600_000;

/** With the weekday, unless it is today or tonight. */
function timeThisWeek(time: number): string {
  const { now, timezone } = currentStatus();
  const offsetMs = timezone?.offsetMs ?? -60_000 * new Date(time).getTimezoneOffset();
  const dateOf = (when: number): string => new Date(when + offsetMs).toUTCString().slice(0, 16);
  const isSoon = time - now < HALF_A_DAY_MS || dateOf(time) === dateOf(now);
  return isSoon ? minuteOf(time) : `${dateOf(time).slice(0, 3)} ${minuteOf(time)}`;
}

/**
 * @param isStill It follows a change that was meant to end this.
 * @param whole The words for all that was asked about.
 */
export function describeDifference(
  { part, decision, who, cause, from, until }: Difference,
  isStill: boolean,
  whole = 'it',
): string {
  const end = until === null ? '' : `until ${timeThisWeek(until)}`;
  const verb = part?.includes(' and ') ? 'are' : 'is';
  const what = [
    verb,
    isStill && from === null && 'still',
    decision,
    who && `for ${who}`,
    from === null && end,
  ];
  const text = what.filter(Boolean).join(' ');
  const reason = cause === null ? '' : `${cause.startsWith('as ') || who || end ? ',' : ''} ${cause}`;
  if (from === null) return `${part ?? whole.charAt(0).toUpperCase() + whole.slice(1)} ${text}${reason}.`;
  return `From ${timeThisWeek(from)}${end && ` ${end}`}, ${part ?? whole} ${text}${reason}.`;
}

export const shownOf = ({ differences }: Outcome): readonly Difference[] => differences.slice(0, MAX_SHOWN);

export function describeOutcome(outcome: Outcome, whole?: string): string[] {
  const hidden = outcome.differences.length - MAX_SHOWN;
  const more = hidden > 0 ? ['There are more exceptions; try Check a site.'] : [];
  return [
    ...shownOf(outcome).map((each) => describeDifference(each, true, whole)),
    ...more,
    ...outcome.notes,
  ];
}

/** What these rules have that the pressed one has not, such as `for kids`. */
export function describeRemedies(remedies: readonly Remedy[], pressed: string): string {
  const patterns = [...new Set(remedies.map(({ pattern }) => pattern))];
  const profiles = [...new Set(remedies.map(({ profile }) => profile ?? 'everyone'))];
  const what = patterns.length > 1 ? 'these' : patterns[0] === pressed ? 'it' : patterns.join();
  return `${what} for ${profiles.join(' and ')}`;
}

export function remediesOf(differences: readonly Difference[]): Remedy[] {
  const all = differences.flatMap(({ remedies }) => remedies);
  return [...new Map(all.map((each) => [`${each.profile} ${each.pattern}`, each])).values()];
}
