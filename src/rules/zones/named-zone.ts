/** The zones that Node knows by name. */
import { attempt } from '../../net/attempt.js';
import { invalid } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import type { Zone } from './zone.js';

/**
 * Node also takes Java's abbreviations, where BST is Dhaka and AST is Alaska. These are the names of three letters
 * that the tz database has too, or that have one meaning.
 */
const SHORT_NAMES = /^(?:UTC|UCT|GMT|[CEMW]ET|[EHM]ST|PRC|RO[CK]|JST|[CE]AT)$/i;

/** Without a name, it is the zone that Node takes for the system's. */
export function nodeZone(timeZone?: string): Zone {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return {
    name: format.resolvedOptions().timeZone || 'UTC',
    offsetAt(time) {
      const [, sign, hours = 0, minutes = 0] = /GMT([+\u2212-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
      return (sign === '+' ? 60_000 : -60_000) * (60 * Number(hours) + Number(minutes)) || 0;
    },
  };
}

export function findNamedZone(name: string): Zone | undefined {
  return /^[a-z]{3}$/i.test(name) && !SHORT_NAMES.test(name) ? undefined : attempt(() => nodeZone(name));
}

export function namedZone(name: string): Zone {
  const zone = findNamedZone(name);
  if (zone) return zone;
  const why = /^[a-z]{2,4}T$/i.test(name) ? '; an abbreviation can stand for several' : '';
  throw invalid(`${quote(name)} is not a time zone such as Europe/Berlin or UTC${why}`);
}
