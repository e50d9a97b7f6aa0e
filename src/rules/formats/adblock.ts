/** Adblock Plus, uBlock Origin and AdGuard: `||a.example^`, `@@||b.example^$important`. */
import { type Entry, Flag } from '../list-entry.js';
import { ANY_HOST } from '../pattern.js';
import { type Format, type LineResult, type ListHints, Skip } from './format.js';
import { domainEntry, isNullAddress, listPattern } from './names.js';

const HEADER = /^\[(?:adblock|adguard|ublock)[^\]]*\]$/i;
const ELEMENT_RULE = /#[@?$%]{0,3}#|\$@?\$/;
const REGULAR_EXPRESSION = /\\\.|^\^/;
const RULE_MARKS = /^(?:@@|:\/\/)|[$^|]/;
const RULE = /^(@@)?(\|\||\||:\/\/)?([^$^|]*)(\^\|?|\|)?(?:\$(.*))?$/;
const FILE_SUFFIX = /^\.\S*\.(?:js|css|gif|png|jpe?g|swf|php|aspx?|cgi|html?)$/i;

const MODIFIER_FLAGS = new Map([
  ['important', Flag.important],
  ['badfilter', Flag.badfilter],
  ['all', Flag.all],
  ['document', Flag.document],
  ['doc', Flag.document],
]);
/** Alone, each narrows a rule to one type of request. Beside `$document` or `$all`, it adds that type. */
const REQUEST_TYPE =
  /^(?:popup|script|image|stylesheet|css|subdocument|frame|xmlhttprequest|xhr|media|font|object|ping|websocket|other)$/;

/** `a.example ## ads` and `a.example##` are more likely names with a comment. */
const hidesElement = (text: string): boolean => /^\S*#[@?$%]{0,3}#[^\s#]/.test(text);

/** Whether the value of `$dnsrewrite`, short or as `RCODE;TYPE;VALUE`, leaves the name without an address. */
function isBlockingRewrite(value: string): boolean {
  const [code = '', type = '', data = ''] = value.split(';');
  if (code === 'noerror') return type === '' || (/^(?:a|aaaa)$/.test(type) && isNullAddress(data));
  return /^(?:nxdomain|refused|servfail)$/.test(code) || isNullAddress(value);
}

function readDenyallow(value: string): string[] | undefined {
  const hosts = value.split('|').map((name) => domainEntry(name, 0)?.pattern.host);
  const names = hosts.flatMap((host) => (host?.kind === 'name' ? [host.name] : []));
  return names.length === hosts.length ? names : undefined;
}

/** Adds the modifiers to `flags`, or says why the rule does not hold for whole hosts. */
export function readModifiers(text: string, flags: number): Omit<Entry, 'pattern'> | string {
  let denyallow: string[] | undefined;
  let namesRequestTypes = false;
  for (const modifier of text.toLowerCase().split(',')) {
    const [name = '', value] = modifier.trim().split(/=(.*)/);
    const flag = value === undefined ? MODIFIER_FLAGS.get(name) : undefined;
    if (flag) flags |= flag;
    else if (REQUEST_TYPE.test(name)) namesRequestTypes = true;
    else if (name === 'denyallow' && !denyallow && (denyallow = readDenyallow(value ?? '')))
      flags |= Flag.namesOnly;
    else if (name === 'dnsrewrite' && (value ? isBlockingRewrite(value) : flags & Flag.exception))
      flags |= Flag.dnsrewrite;
    else if (name !== 'reason') return Skip.someRequests;
  }
  if (namesRequestTypes && !(flags & (Flag.all | Flag.document))) return Skip.someRequests;
  return denyallow ? { flags, denyallow } : { flags };
}

function readRule(text: string): LineResult {
  const [, exception, anchor, body, end, modifierText] = RULE.exec(text) ?? [];
  if (body === undefined || body.includes('/')) return Skip.path;
  const subdomains = anchor === '||' || anchor === undefined;
  const flags = Flag.adblock | (exception ? Flag.exception : 0) | (subdomains ? 0 : Flag.exact);
  const modifiers = modifierText === undefined ? { flags } : readModifiers(modifierText, flags);
  if (typeof modifiers === 'string') return modifiers;
  if (modifiers.denyallow && /^\*?$/.test(body)) return [{ pattern: ANY_HOST, ...modifiers }];
  // With no anchor, `.zip|` and `.ads.` may stand anywhere in a URL.
  if (!body || (!anchor && (end ? /^\*?\.[^.]*$/ : /^[.-]|\.$/).test(body))) return Skip.path;
  const openStart = body.startsWith('.') || (body.startsWith('-') && !anchor);
  const openEnd = body.endsWith('.') && !end;
  const host = `${openStart ? '*' : ''}${body}${openEnd ? '*' : ''}`;
  const pattern = listPattern(host, { topLevel: Boolean(anchor && end), subdomains });
  return pattern ? [{ pattern, ...modifiers }] : Skip.notAName;
}

/** Only Adblock lists have comments that start with `!`, and they start with a `! Title:` or the like. */
export function noteComment(raw: string, hints: ListHints): void {
  if (/^! ?(?:title|expires):/i.test(raw)) hints.adblock = 'header';
  else if (raw.startsWith('!')) hints.adblock ??= 'rules';
}

export function adblock(hints: ListHints): Format {
  return {
    read({ text }) {
      if (HEADER.test(text)) {
        hints.adblock = 'header';
        return [];
      }
      const isElementRule = ELEMENT_RULE.test(text);
      if (isElementRule || /^(?:@@|\|\|)/.test(text)) hints.adblock ??= 'rules';
      hints.pageElements ||= isElementRule && hidesElement(text);
      if (isElementRule) return Skip.element;
      if (REGULAR_EXPRESSION.test(text)) return text.includes('/') ? Skip.path : Skip.unusableRegex;
      if (RULE_MARKS.test(text)) return readRule(text);
      if (hints.adblock && FILE_SUFFIX.test(text)) return Skip.path;
      // Here `.a.example` is a piece of a URL, which `a.example` itself does not contain.
      const isSuffix = hints.adblock === 'header' && /^\.[^#]*$/.test(text);
      return isSuffix ? readRule(text.endsWith('.') ? text : `${text}^`) : undefined;
    },
  };
}
