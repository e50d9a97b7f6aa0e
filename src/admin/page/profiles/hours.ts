/** A profile's hours, between the server's spans, the fields of the editor, and words. */
import type { SpanView } from '../../profile-view.js';

export const DAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'] as const;

export interface SpanDraft {
  /** Monday is 0. */
  readonly days: readonly number[];
  /** As a time field has them, such as `21:00`. */
  readonly from: string;
  readonly to: string;
  /** As it was written, for as long as it is not changed. */
  readonly text?: string | undefined;
}

export const NEW_SPAN: SpanDraft = { days: [0, 1, 2, 3, 4, 5, 6], from: '21:00', to: '07:00' };

const timeOfDay = (ms: number): string => new Date(ms).toISOString().slice(11, ms % 60_000 === 0 ? 16 : 19);

export function draftOfSpan({ text, days, fromMs, toMs }: SpanView): SpanDraft {
  return { text, days, from: timeOfDay(fromMs), to: timeOfDay(toMs) };
}

export function textOfSpan({ text, days, from, to }: SpanDraft): string {
  if (text !== undefined) return text;
  const names = DAYS.filter((_, day) => days.includes(day)).map((name) => name.slice(0, 3).toLowerCase());
  return `${names.length === DAYS.length ? 'daily' : names.join(',')} ${from}-${to}`;
}

/** What two times mean where the second is not the later one. */
export function remarkOn({ from, to }: SpanDraft): string {
  if (!from || !to || to > from) return '';
  if (from === '00:00') return 'all day';
  return to === '00:00' ? 'midnight' : 'the next day';
}
