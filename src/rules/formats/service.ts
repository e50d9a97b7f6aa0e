/** `service:youtube`, alone on a line. No other tool's lists have that. In a cell it could be a mere tag, so there it is not read. */
import { tryParseService } from '../pattern.js';
import { isServicePattern } from '../services/names.js';
import { type Format, Skip } from './format.js';

export function service(): Format {
  return {
    read({ text }) {
      if (!isServicePattern(text) || /[\s,;]/.test(text)) return undefined;
      return tryParseService(text)?.map((pattern) => ({ pattern, flags: 0 })) ?? Skip.unknownService;
    },
  };
}
