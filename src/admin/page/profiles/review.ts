/** Asks the server what the sites that were typed into the editor likely mean, as the form for a single rule does. */
import type { Suggestion } from '../../suggestion.js';
import { fetchJson, isProblem } from '../api.js';
import { doubtsAbout, type Draft, linesOf } from './draft.js';

/** More than anyone types. Of a longer paste, the rest is only checked as it is saved. */
const MAX_ASKED = 30;
const KEYS = ['block', 'allow'] as const;

interface Review {
  readonly changes: Partial<Draft>;
  /** If there is one, the draft is to be looked at before it is saved. */
  readonly note: string | undefined;
}

/** Each line and each doubt is brought up once, so that it can be typed again to keep it. */
export function createReview(opened: Draft): (draft: Draft) => Promise<Review> {
  const seen = new Set(KEYS.flatMap((key) => linesOf(opened[key])));
  const raised = new Set(doubtsAbout(opened));
  return async (draft) => {
    const lines = [...new Set(KEYS.flatMap((key) => linesOf(draft[key])))].filter((line) => !seen.has(line));
    const replaced = new Map<string, string>();
    const notes = doubtsAbout(draft).filter((doubt) => !raised.has(doubt));
    for (const doubt of notes) raised.add(doubt);
    for (const line of lines.slice(0, MAX_ASKED)) {
      const answer = await fetchJson<Suggestion>('api/suggest', { text: line });
      if (isProblem(answer)) continue;
      const pattern = answer.choices[0]?.pattern ?? line;
      seen.add(pattern);
      // A URL is no pattern, so it cannot be kept.
      if (answer.choices.some((choice) => choice.pattern === line)) seen.add(line);
      if (pattern !== line) replaced.set(line, pattern);
      const note = pattern === line ? answer.warning : `Changed ${line} to ${pattern}.`;
      if (note) notes.push(note);
    }
    if (notes.length === 0) return { changes: {}, note: undefined };
    for (const line of lines.slice(MAX_ASKED)) seen.add(line);
    const rewrite = (text: string): string =>
      linesOf(text)
        .map((line) => replaced.get(line) ?? line)
        .join('\n');
    return {
      changes: { block: rewrite(draft.block), allow: rewrite(draft.allow) },
      note: `${notes.join(' ')} Press Save again if that is what you mean.`,
    };
  };
}
