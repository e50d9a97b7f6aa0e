/** Puts new lines into the text of a list of hosts, and leaves every line that is there as it is. */
import { reject } from '../connectors/reject.js';
import type { Destination } from '../net/destination.js';
import { ignore } from '../net/ignore.js';
import { invalid } from '../net/proxy-error.js';
import { notAdmitted } from '../routing/asker.js';
import { onlyExit, Router } from '../routing/router.js';
import { HostList, parseHostList } from '../rules/host-list.js';
import { linesOf, withoutComment } from '../rules/hosts/lines.js';
import { hasSquidRules, isSquid } from '../rules/hosts/squid.js';
import { isYaml } from '../rules/hosts/yaml.js';
import { RuleSet } from '../rules/rule-set.js';
import { toText } from './bytes.js';

const UTF8_MARK = '\xef\xbb\xbf';
const NO_PLACE =
  "it is another program's config, with no place for new hosts at its end; learn into a file of its own";

function refusePlace(): never {
  throw invalid(NO_PLACE);
}

/** The destinations that `--allow-only` would block for want of a line. */
function notYetAllowed(entries: readonly string[], destinations: readonly Destination[]): Destination[] {
  const hosts = new HostList(entries);
  const rules = new RuleSet({ allowOnly: { path: '', hosts } });
  const router = new Router(onlyExit(reject('nothing is dialled here')), { rules });
  const asker = notAdmitted();
  return destinations.filter(
    (destination) =>
      !hosts.denies(destination) && router.decide({ asker, destination, use: 'tunnel' }).blocked,
  );
}

/** `lines` all have their line end. `format` makes a line of a host. */
function insertSorted(
  lines: readonly string[],
  added: readonly string[],
  format: (host: string) => string,
): string {
  let result = '';
  let next = 0;
  /** The comment right above an entry stays with it, unless it heads the file. */
  let comment = '';
  let inHeading = true;
  for (const line of lines) {
    const content = toText(line).trim();
    const isComment = content !== '' && withoutComment(content) === '';
    inHeading &&= isComment;
    if (isComment && !inHeading) comment += line;
    else {
      const [entry] = parseHostList(content, ignore);
      for (let host; entry && (host = added[next]) && host < entry; next++) result += format(host);
      result += comment + line;
      comment = '';
    }
  }
  return result + comment + added.slice(next).map(format).join('');
}

/** What stands before the host on the last line that has something, such as the dash of a list. */
function indentationOf(lines: readonly string[]): string {
  const last = lines.findLast((line) => withoutComment(toText(line)) !== '') ?? '';
  return /^[ \t]*(?:- +)?/.exec(last)?.[0] ?? '';
}

/**
 * `text` has a character for each byte, so that comments in any encoding come out as they went in.
 * Throws if new lines would not be read as allowed hosts, as at the end of a list that denies.
 */
export function addHosts(text: string, reached: readonly Destination[]): string {
  const mark = text.startsWith(UTF8_MARK) ? UTF8_MARK : '';
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const hostLines = linesOf(toText(text));
  const isPlain = !isSquid(hostLines) && !isYaml(hostLines);
  const missing = notYetAllowed(parseHostList(toText(text), isPlain ? ignore : undefined), reached);
  if (missing.length === 0) return text;

  const added = [...new Set(missing.map(String))].sort();
  const lines = (text.slice(mark.length).match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? []).map((line) =>
    /[\r\n]$/.test(line) ? line : line + newline,
  );
  const start = indentationOf(lines);
  const format = (host: string): string => start + host + newline;
  // A line behind `NO_PROXY=…` would be a command to the shell.
  if (isPlain && hostLines.some((line) => line.text.includes('='))) refusePlace();
  if (isPlain) return mark + insertSorted(lines, added, format);

  const result = mark + lines.join('') + added.map(format).join('');
  // Two jobs may have had the same list, and now differ.
  const entries = new Set(parseHostList(toText(result), refusePlace));
  // Behind `key: [a, b]` or `key: a`, we would read a further line, and YAML would not.
  const endsInValue = /:\s+[^|>\s]|\]$/.test(hostLines.at(-1)?.text ?? '');
  if (endsInValue || hasSquidRules(hostLines) || !added.every((host) => entries.has(host))) refusePlace();
  return result;
}
