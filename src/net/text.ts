import { conceal } from './secrets.js';

const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const MAX_QUOTED = 120;

/** Escapes whatever could start a new line or control a terminal. */
export function printable(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(UNPRINTABLE, (character) => character.split('').map(escapeUnit).join(''));
}

/** Hides all that could be a login in a URL or an address, and the token of an invitation, which gives one. */
function withoutLogin(text: string): string {
  return text.replace(/^([a-z][a-z\d+]*:\/\/)?.*@/is, '$1***@').replace(/\/invite\/.+/s, '/invite/***');
}

/** Quotes input for an error message: shortened, printable, and without any login. */
export function quote(text: string): string {
  const safe = withoutLogin(conceal(text));
  return `"${printable(safe.length > MAX_QUOTED ? `${safe.slice(0, MAX_QUOTED)}…` : safe)}"`;
}

/** Quotes a word of a command that a message tells the user to type. */
export function shellWord(word: string): string {
  const text = conceal(word);
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** A string that was cut from a longer one, such as a request, keeps all of that in memory. A copy does not. */
export const copyOf = (text: string): string => Buffer.from(text).toString();
