/** Turns the regular expressions of one list into entries, whichever format they came in, and bounds what they cost. */
import { attempt } from '../../net/attempt.js';
import { blocks, type Entry } from '../list-entry.js';
import { LIST_LIMITS, MAX_REGEX_LENGTH, MAX_SIZE, MAX_WIDTH } from '../regex/limits.js';
import { compileRegex, isFoundIn } from '../regex/load-re2.js';
import { hasUrlCharacter, isPortable, isTelling, requiredLiterals, widthOf } from '../regex/syntax.js';
import { type LineResult, Skip } from './format.js';

/** Pi-hole's `(?#text)`, which RE2 does not know. */
export const REGEX_COMMENT = /\(\?#[^()]*\)/g;
/** A scheme, or the end of a file's name. `^httpdns\.` and `^ws\.` are neither. */
const URL_PART =
  /^[(^]*(?:\?:)?(?:https?(?:[?.|()]|\\W|\[[s^]|$)|wss\?)|\\\.(?:js|css|gif|png|jpe?g|swf|php|aspx?|cgi|html?)(?:$|[$|)])/i;
/** The most common form. It is known to be valid, which saves compiling it at the start. */
const ONE_DOMAIN = /^(?:\^|\(\\\.\|\^\)|\(\^\|\\\.\))(?:[\w-]|\\\.)+\$$/;
/** Names of many shapes. What matches most of them is a slip, such as `ads|` or `\.`, and not a rule. */
const ORDINARY_NAMES = [
  ...[
    'example.com',
    'www.example.org',
    'mail.example.net',
    'shop.example',
    'en.wiki.example.edu',
    'bbc.test',
  ],
  ...['news.site.test', 'cdn7.img.invalid', 'my-bank.co.test', 'git.io.invalid', 'school.local', 'tv.lan'],
];

type Usage = typeof LIST_LIMITS;

export class RegexReader {
  // Apart, so that a list which is cut short still has its exceptions.
  private readonly usedByBlocks: Usage = { count: 0, size: 0, widthWithoutLiteral: 0 };
  private readonly usedByExceptions: Usage = { ...this.usedByBlocks };

  read(written: string, modifiers: Omit<Entry, 'pattern'>): LineResult {
    if (written.length > MAX_REGEX_LENGTH) return Skip.unusableRegex;
    const source = written.replace(REGEX_COMMENT, '').replace(/^\(\?i\)/, '');
    if (!/^[!-~]+$/.test(source) || !isPortable(source)) return Skip.unusableRegex;
    if (hasUrlCharacter(source) || URL_PART.test(source)) return Skip.path;
    const used = blocks(modifiers.flags) ? this.usedByBlocks : this.usedByExceptions;
    if (++used.count > LIST_LIMITS.count || used.size > LIST_LIMITS.size) return Skip.tooManyRegexes;

    const size = sizeOf(source);
    // One that is too large counts as well, as it took time to compile.
    used.size += size ?? source.length;
    if (size === undefined || size > MAX_SIZE) return Skip.unusableRegex;
    const width = widthOf(source);
    if (width > MAX_WIDTH) return Skip.unusableRegex;
    const entry: Entry = { pattern: { host: { kind: 'regex', source }, ports: undefined }, ...modifiers };
    if (requiredLiterals(source).some(isTelling)) return [entry];

    if (used.widthWithoutLiteral + width > LIST_LIMITS.widthWithoutLiteral) return Skip.tooManyRegexes;
    if (!modifiers.denyallow && matchesMostNames(source))
      return 'a regular expression that matches most names';
    used.widthWithoutLiteral += width;
    return [{ ...entry, widthWithoutLiteral: width }];
  }
}

/** Gives `undefined` if it does not compile. */
function sizeOf(source: string): number | undefined {
  return ONE_DOMAIN.test(source) ? source.length : attempt(() => compileRegex(source).programSize());
}

function matchesMostNames(source: string): boolean {
  const regex = compileRegex(source);
  return ORDINARY_NAMES.filter((name) => isFoundIn(regex, name)).length > ORDINARY_NAMES.length / 2;
}
