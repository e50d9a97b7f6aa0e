import { invalid } from '../net/proxy-error.js';
import type { List, ListKind } from '../rules/list-parser.js';
import { readList } from '../rules/list-reader.js';
import type { ContentParser } from './list-source.js';

const usableLines = (list: List | undefined): number => (list ? list.entries + list.exceptions : 0);

/**
 * Reads block lists and allow lists.
 * @param mayBeEmpty Whether a first download without entries is taken.
 */
export function ruleListParser(kind: ListKind, source: string, mayBeEmpty = true): ContentParser<List> {
  return {
    parse: (chunks) => readList(chunks, kind, source),
    checkDownload(list, lastGood) {
      const [usable, before] = [usableLines(list), usableLines(lastGood)];
      // An error message in plain text may have a line or two that read as names.
      if (list.skipped > usable && usable <= before / 10)
        throw invalid('the server sent something that is not a list');
      if (usable === 0 && (before > 0 || !mayBeEmpty)) throw invalid('the server sent an empty list');
    },
  };
}
