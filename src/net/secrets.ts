/**
 * The values that the config took from variables and files. Every way by which our own text leaves the process
 * passes through `conceal`, so no message has to know where a value came from.
 */
import { asciiLowerCase } from './ascii-lower-case.js';

/** So many earlier spellings stay, as recent requests and a failed reload may still name them. */
const MAX_EARLIER = 200;
const WORD = /[\p{L}\p{N}]/u;

/** From each spelling of a value, in lower case, to what is shown in its place. */
export type Secrets = ReadonlyMap<string, string>;

const secrets = new Map<string, string>();
/** A setting that needs a restart keeps its first value. */
let atStart: Secrets | undefined;

export function addSecret(spelling: string, label: string): void {
  const key = asciiLowerCase(spelling);
  if (!WORD.test(key)) return;
  secrets.delete(key);
  secrets.set(key, label);
}

/** Adds those of the config in force, and forgets the oldest of the others. */
export function keepSecrets(inForce: Secrets = new Map()): void {
  atStart ??= inForce;
  for (const [spelling, label] of [...atStart, ...inForce]) addSecret(spelling, label);
  const oldest = [...secrets.keys()].slice(0, -(atStart.size + inForce.size + MAX_EARLIER));
  for (const spelling of oldest) secrets.delete(spelling);
}

const splitsWord = (text: string, at: number): boolean =>
  WORD.test(text.charAt(at - 1)) && WORD.test(text.charAt(at));

/** As `admin` is in `--admin-edit`, `com` in `example.com`, and `:25` in `13:25`. */
function isInName(text: string, start: number, end: number): boolean {
  const [before, after] = [text.slice(Math.max(0, start - 2), start), text.slice(end, end + 2)];
  if (text[start] === ':') return /[\w\]]$/.test(before);
  return /^[a-z]+$/.test(text.slice(start, end)) && (/-$|\w[._]$/.test(before) || /^[-._]\w/.test(after));
}

function* placesOf(part: string, text: string): Generator<[start: number, end: number]> {
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + 1)) {
    const end = at + part.length;
    if (!splitsWord(text, at) && !splitsWord(text, end) && !isInName(text, at, end)) yield [at, end];
  }
}

/** Puts its label in the place of each secret that is not just a part of a longer word or name. */
export function conceal(text: string): string {
  if (secrets.size === 0) return text;
  const lower = asciiLowerCase(text);
  const found: [start: number, end: number, label: string][] = [];
  for (const [spelling, label] of secrets) {
    if (!lower.includes(spelling)) continue;
    for (const place of placesOf(spelling, lower)) found.push([...place, label]);
  }
  if (found.length === 0) return text;
  // Text may pass here twice, and a secret may be a word of a label.
  for (const label of new Set(secrets.values()))
    for (const place of placesOf(label, text)) found.push([...place, label]);
  let [result, done] = ['', 0];
  for (const [start, end, label] of found.sort((a, b) => a[0] - b[0] || b[1] - a[1])) {
    if (start >= done) result += text.slice(done, start) + label;
    done = Math.max(done, end);
  }
  return result + text.slice(done);
}

export const labelInJson = (json: string): string | undefined =>
  [...secrets.values()].find((label) => json.includes(JSON.stringify(label).slice(1, -1)));

/** A client learns neither where a value comes from, nor whether a guess of its own was concealed. */
export function concealFromClient(message: string): string {
  if (secrets.size === 0) return message;
  let text = conceal(message);
  for (const label of new Set(secrets.values())) text = text.replaceAll(label, '<hidden>');
  // An error repeats in quotes what the client sent.
  return text.replace(/".*"/s, '<hidden>');
}

/** For a field that programs read, where a label would not fit. */
export const unlessSecret = (text: string | undefined): string | undefined =>
  text !== undefined && conceal(text) === text ? text : undefined;

/** `JSON.stringify`, with each string concealed. */
export function concealedJson(value: unknown): string {
  if (secrets.size === 0) return JSON.stringify(value);
  return JSON.stringify(value, (_key, each: unknown) => (typeof each === 'string' ? conceal(each) : each));
}
