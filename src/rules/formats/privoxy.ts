/** Privoxy's actions files: a header such as `{+block{Ads}}` or `{-block}`, and then the patterns that it holds for. */
import { type Entry, Flag } from '../list-entry.js';
import { ANY_HOST } from '../pattern.js';
import { type Format, type LineResult, Skip } from './format.js';
import { listPattern } from './names.js';

const HEADER_START = /^\{\s*[{+\w\\-]/;
const MAX_HEADER_LENGTH = 64 * 1024;
const MAX_ALIASES = 1000;
/** A host, a port, and a path that leaves nothing out. */
const WHOLE_HOST = /^(<[^>]*>|[^/:]*)(:\d+)?(?:\/(?:\.\*)?)?$/;

/** A dot at the start or end of the host stands for any further labels there. */
function entryOf(host: string, port: string, action: number): Entry | undefined {
  if (host === '') return port ? undefined : { pattern: ANY_HOST, flags: action };
  const [openStart, openEnd] = [host.startsWith('.'), host.endsWith('.')];
  const name = host.slice(Number(openStart)).replace(/^<(.*)>$/, '[$1]');
  const pattern = listPattern(`${name}${openEnd ? '*' : ''}${port}`, {
    topLevel: true,
    subdomains: openStart,
  });
  if (!pattern || pattern.host.kind === 'range') return pattern && { pattern, flags: action };
  const flags = action | (openStart ? 0 : Flag.exact);
  if (!openStart && !openEnd) return { pattern, flags: flags | (name.includes('*') ? Flag.sameDepth : 0) };
  // Privoxy's `*` stays within a label and ours does not, so in the middle of an open name ours would block more.
  const inner = name.replace(openStart ? /^\*/ : /^$/, '').replace(/\*\.$/, '');
  return inner.includes('*') && action === Flag.deny ? undefined : { pattern, flags };
}

function readPattern(text: string, action: number | undefined): LineResult {
  if (action === undefined) return Skip.notBlocking;
  const [, host, port = ''] = WHOLE_HOST.exec(text) ?? [];
  if (host === undefined) return text.includes('/') ? Skip.path : Skip.someRequests;
  const entry = entryOf(host, port, action);
  return entry ? [entry] : Skip.notAName;
}

export function privoxy(): Format {
  const aliases = new Map<string, number | undefined>();
  let section: 'actions' | 'aliases' | 'settings' | undefined;
  let action: number | undefined;
  let continued = '';

  /** `deny` or `pass` by the last action that speaks of blocking, if there is one. */
  function actionOf(actions: string): number | undefined {
    let found: number | undefined;
    const words = actions.toLowerCase().replace(/\{[^{}]*\}/g, ' ');
    for (const word of words.split(/[\s}]+/)) {
      if (aliases.has(word)) found = aliases.get(word) ?? found;
      else if (/^[+-]block(?:-as-image)?$/.test(word)) found = word.startsWith('+') ? Flag.deny : Flag.pass;
    }
    return found;
  }

  function readStatement(text: string): LineResult {
    if (text.startsWith('{{')) section = /^\{\{\s*alias/i.test(text) ? 'aliases' : 'settings';
    else if (text.startsWith('{')) [section, action] = ['actions', actionOf(text.slice(1))];
    else if (section === 'actions') return readPattern(text, action);
    else if (section === 'aliases' && aliases.size < MAX_ALIASES) {
      const [name = '', actions = ''] = text.split(/=(.*)/);
      aliases.set(name.trim().toLowerCase(), actionOf(actions));
    }
    return [];
  }

  return {
    precedence: 'last',
    inSection: () => section !== undefined,
    read({ raw, text }) {
      if (section === undefined && !(HEADER_START.test(text) && /[}\\]$|\{.*\{/.test(text))) return undefined;
      section ??= 'settings';
      if (text === '' && continued === '') return [];
      // Only `#` starts a comment in a header, whose reason may hold any other sign.
      const content = (continued || text.startsWith('{') ? raw : text).split('#', 1)[0] ?? '';
      const statement = continued + content.trim();
      continued = statement.endsWith('\\') ? `${statement.slice(0, -1).slice(0, MAX_HEADER_LENGTH)} ` : '';
      return continued || statement === '' ? [] : readStatement(statement.trim());
    },
  };
}
