/** Finds the entries of a list for someone who wants to look at them. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { List } from './list-builder.js';
import { Flag, formatEntry } from './list-entry.js';
import { rangeOfKey } from './lookup-keys.js';
import { recordsOn } from './packed-table.js';
import type { HostPattern } from './pattern.js';

export interface FoundEntry {
  readonly line: number;
  readonly text: string;
}

const PATTERNS_PER_TURN = 2000;

function textOf(key: string, flags: number): string {
  const range = rangeOfKey(key);
  const host: HostPattern = range
    ? { kind: 'range', range }
    : { kind: 'name', name: key, subdomains: !(flags & Flag.exact) };
  return formatEntry({ pattern: { host, ports: undefined }, flags });
}

/**
 * The first `limit` entries that have the text in them, or name a parent of it, in the order of their lines.
 * It yields to the event loop often, so that traffic keeps flowing.
 */
export async function searchList(
  { table, patterns }: List,
  search: string,
  limit: number,
): Promise<FoundEntry[]> {
  const found: FoundEntry[] = [];
  for (const page of table.pages) {
    if (found.length >= limit) break;
    for (const { key, flags, line } of recordsOn(page)) {
      const text = textOf(key, flags);
      if (text.includes(search) || search.endsWith(`.${key}`)) found.push({ line, text });
    }
    await nextTurn();
  }
  const enough = found.length + limit;
  for (const [index, entry] of patterns.entries()) {
    if (found.length >= enough) break;
    const text = formatEntry(entry);
    if (text.toLowerCase().includes(search)) found.push({ line: entry.line, text });
    if (index % PATTERNS_PER_TURN === 0) await nextTurn();
  }
  return found.sort((a, b) => a.line - b.line).slice(0, limit);
}
