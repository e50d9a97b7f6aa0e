import { FIELD_LINES, FRAGMENTS } from '../../test/wire/samples.ts';

const MAX_LENGTH = 200_000;
/** The limits of the codecs: a counted field, a chunk line or SOCKS4 request, and a head. */
const LIMITS = [256, 4096, 65_536];

const splice = (text, at, removed, inserted = '') => text.slice(0, at) + inserted + text.slice(at + removed);
const lineStart = (text, at) => text.indexOf('\n', at) + 1;

const MUTATIONS = [
  (text, at, random) => splice(text, at, 1, String.fromCharCode(random.below(256))),
  (text, at, random) =>
    splice(text, at, 1, String.fromCharCode(text.charCodeAt(at) ^ (1 << random.below(8)))),
  (text, at, random) => splice(text, at, 1 + random.size(4)),
  (text, at, random) => splice(text, at, random.below(3), random.pick(FRAGMENTS)),
  (text, at, random) => splice(text, lineStart(text, at), 0, random.pick(FIELD_LINES)),
  (text, at, random) => splice(text, at, 0, text.slice(at, at + 1 + random.size(6))),
  (text, at) => text.slice(0, lineStart(text, at)) + text.slice(lineStart(text, lineStart(text, at))),
  (text, at, random, other) => text.slice(0, at) + other.slice(random.below(other.length)),
];

/** Repeats a few bytes until the text is about as long as a limit. */
function stretch(text, at, random) {
  const unit = text.slice(at, at + 1 + random.size(5));
  const length = random.pick(LIMITS) - text.length + random.size(8) - 4;
  return splice(text, at, 0, ''.padEnd(length, unit));
}

export function mutate(samples, random) {
  let text = random.pick(samples);
  for (let count = 1 + random.size(3); count > 0; count--) {
    const mutation = random.chance(0.01) ? stretch : random.pick(MUTATIONS);
    text = mutation(text, random.below(text.length + 1), random, random.pick(samples)).slice(0, MAX_LENGTH);
  }
  return text;
}
